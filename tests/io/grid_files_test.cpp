#include "io/hdf5/hdf5.hpp"
#include "io/text/strings.hpp"
#include "sagfit/io.hpp"
#include "scratch.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);  // NOLINT

namespace sagfit::test {
namespace {

using GridFiles = Scratch;

TEST_F(GridFiles, APairOfMatricesNeedsAPitchAndKeepsEmptyRows) {
  const fs::path x_slopes = write("sx.csv", ",,\n1,2,3\n4,,6\n,,\n");
  ReadOptions options{.y_slopes = write("sy.txt", "nan nan nan\n7 8 9\n1 1 1\nnan nan nan\n")};
  EXPECT_ERROR(read_slopes(x_slopes, options), "--pitch");
  options.pitch = {2, 10};
  options.flip_y = true;
  const SlopeData data = read_slopes(x_slopes, options);
  ASSERT_EQ(data.x.size(), 12);
  EXPECT_THAT((Values{data.x[5], data.y[5], data.dzdx[5], data.dzdy[5]}), ElementsAre(2, 5, 3, 9));
  options.y_slopes = write("short.txt", "1 2 3\n");
  EXPECT_ERROR(read_slopes(x_slopes, options), "4 rows of 3 values");
}

TEST_F(GridFiles, LabelsAndCoordinatesInTheMarginsAreNoHeights) {
  for (const std::string corner : {"", "0", "y\\x"}) {
    const HeightGrid axes = read_height_grid(
        write("a.csv", corner + ",10,20,40,50\n50,.1,.2,.3,.4\n40,.5,.6,.7,.8\n20,0,0,0,.1\n"));
    EXPECT_THAT(axes.y, ElementsAre(20, 40, 50));
    EXPECT_EQ(axes.z.back(), 0.4);
  }
  const std::string plane = "0 1.5 3 4.5\n1 2.5 4 5.5\n2 3.5 5 6.5\n";
  EXPECT_EQ(read_height_grid(write("plane.txt", plane), {.pitch = Vec2{1, 1}}).z.size(), 12);
  const HeightGrid labels = read_height_grid(
      write("b.csv", ",0,1,2\n0,.1,.2,.3\n1,.4,.5,.6\n2,.7,.8,.9\n"), {.pitch = Vec2{1, 1}});
  EXPECT_THAT(labels.z, ElementsAre(0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9));
}

TEST_F(GridFiles, HeightsComeInAnyOrderButMustFillTheGrid) {
  const std::string rows = "x [mm],y [mm],z [um]\n1,0,2000\n0,1,3000\n0,0,1000\n";
  EXPECT_THAT(read_height_grid(write("g.csv", rows + "1,1,4000\n")).z, ElementsAre(1, 2, 3, 4));
  EXPECT_ERROR(read_height_grid(write("g.csv", rows)), "ragged");
  EXPECT_ERROR(read_height_grid(write("g.csv", rows + "1,1,nan\n")), "line 5: z is missing");
}

TEST_F(GridFiles, ShortZemaxHeadersAreRead) {
  std::string text = "! no unit\n2 3 1.5 1\n";
  for (int k = 0; k < 6; ++k) text += std::to_string(k) + " 0 0 0\n";
  const HeightGrid grid = read_height_grid(write("g.dat", text));
  EXPECT_THAT(grid.x, ElementsAre(-0.75, 0.75));
  EXPECT_THAT(grid.z, ElementsAre(4, 5, 2, 3, 0, 1));
}

TEST_F(GridFiles, HasoIsInMicrometresAndMilliradians) {
  const std::string text = contents(SOURCE_DIR "/tests/fuzz/corpus/haso");
  const SlopeData data = read_slopes(write("any name", text));
  EXPECT_EQ(data.unit, "um");
  EXPECT_THAT((Values{data.x[5], data.y[5], data.dzdx[5], data.dzdy[5]}),
              ElementsAre(100, 75, 6e-3, -6e-3));
  EXPECT_TRUE(std::isnan(data.dzdx[1]));
  EXPECT_THAT(codes(data.warnings), ElementsAre("history_not_applied"));
  EXPECT_ERROR(read_slopes(write("huge", detail::replace_all(text, "<x>3<", "<x>2000000000<"))),
               "limit");
  EXPECT_ERROR(read_slopes(write("cut", text.substr(0, 300))), "damaged");
}

TEST_F(GridFiles, SofastComesInTwoLayouts) {
  for (const std::string group : {"/facet_000/", "/facet_000/SlopeSolverData/"}) {
    detail::Hdf5File file;
    file.write("/DataSofastCalculation/facet" + group + "slopes_facet_xy", Values{1, 2, 3, 4},
               {2, 2});
    file.write("/DataSofastCalculation/facet" + group + "v_surf_points_facet",
               Values{5, 6, 7, 8, 0, 0}, {3, 2});
    const SlopeData data = read_slopes(write("s.h5", file.image()));
    EXPECT_EQ(data.unit, "m");
    EXPECT_THAT(data.y, ElementsAre(7, 8));
    EXPECT_THAT(data.dzdy, ElementsAre(3, 4));
  }
}

TEST_F(GridFiles, WhatTheFuzzerKeptIsReadOrRefused) {
  int files = 0;
  for (const auto& entry : fs::directory_iterator(SOURCE_DIR "/tests/fuzz/corpus")) {
    const std::string bytes = contents(entry.path());
    EXPECT_NO_THROW(
        LLVMFuzzerTestOneInput(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()))
        << entry.path();
    ++files;
  }
  EXPECT_GT(files, 5);
}

TEST_F(GridFiles, ASystemFileRefusesWhatItDoesNotKnow) {
  const std::string start = "[[surface]]\nz = 3\n";
  const SystemFile file =
      read_system(write("s.toml", start + "radius = -40\nasphere = [1e-6]\nunknown = true\n"));
  EXPECT_DOUBLE_EQ(sag(file.system.elements.at(0).shape, 0, 24), -8 + 1e-6 * std::pow(24, 4));
  EXPECT_EQ(file.unknown, 0);
  EXPECT_ERROR(read_system(write("s.toml", start + "raduis = 5\n")), "line 3: the key 'raduis'");
  EXPECT_ERROR(read_system(write("s.toml", start + "index = \"BK7\"\n")), "line 3: index must be");
  EXPECT_ERROR(read_system(write("s.toml", start + "radius = = 5\n")), "line 3");
}

}  // namespace
}  // namespace sagfit::test
