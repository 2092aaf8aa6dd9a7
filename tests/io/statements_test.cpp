// What a text file says of itself is applied, or named.

#include <fmt/format.h>

#include "sagfit/io.hpp"
#include "scratch.hpp"

namespace sagfit::test {
namespace {

class Statement : public Scratch {
 protected:
  SlopeData slopes(const std::string& text, const ReadOptions& options = {}) const {
    return read_slopes(write("slopes.csv", text), options);
  }
  HeightGrid grid(const std::string& text, const ReadOptions& options = {}) const {
    return read_height_grid(write("heights.csv", text), options);
  }

  const std::string names = "x,y,dzdx,dzdy\n";
  const std::string rows = "1.5,2.5,0.5,-0.25\n3.5,4.5,0.75,2.0\n-5.5,6.5,0.25,1.5\n";
  const std::string heights = "x,y,z\n0,0,1\n1,0,2\n0,1,3\n1,1,4\n";
  const std::string matrix_rows = "1,.1,.2,.4\n2,.4,.5,.7\n3,.7,.9,.8\n";
};

TEST_F(Statement, OfALengthUnitIsApplied) {
  for (const char* title : {"# LengthUnit=um", "xy_unit: micron", "Einheit: µm", "x and y in um",
                            "# Units: um, um, -, -"}) {
    EXPECT_EQ(slopes(title + ("\n" + names) + rows).unit, "um") << title;
  }
  EXPECT_EQ(slopes("x [\"],y [\"],dzdx,dzdy\n" + rows).unit, "in");
  for (const char* title : {"# Height unit: nm", "z in nm", "# units: mm, mm, nm"}) {
    EXPECT_DOUBLE_EQ(grid(title + ("\n" + heights)).z[3], 4e-6) << title;
  }
}

TEST_F(Statement, ThatIsNotAppliedIsNamed) {
  for (const char* title : {"# Height unit: furlong", "# z scale: 0.5"}) {
    EXPECT_THAT(codes(grid(title + ("\n" + heights)).warnings), Contains("unit_unclear")) << title;
  }
  EXPECT_THAT(slopes("# lens of 25 mm, at 20 deg C\n" + names + rows).warnings, IsEmpty());
}

TEST_F(Statement, SurvivesTheNamesOfRAndMatlab) {
  for (const char* header :
       {"x..um.,y..um.,dzdx..mrad.,dzdy..mrad.\n", "x_um_,y_um_,dzdx_mrad_,dzdy_mrad_\n"}) {
    const SlopeData data = slopes(header + rows);
    EXPECT_EQ(data.unit, "um") << header;
    EXPECT_DOUBLE_EQ(data.dzdy[1], 2e-3) << header;
  }
}

TEST_F(Statement, OfWavesNeedsAWavelength) {
  const std::string text = "x [mm],y [mm],sx [waves/mm],sy [waves/mm]\n" + rows;
  EXPECT_ERROR(slopes(text), "--wavelength");
  EXPECT_DOUBLE_EQ(slopes(text, {.wavelength = Length{500, "nm"}}).dzdy[1], 1e-3);
  EXPECT_ERROR(slopes(text, {.wavelength = Length{632.8}}), "write its unit");
  EXPECT_DOUBLE_EQ(slopes("x,y,sx [V],sy [V]\n" + rows, {.slope_scale = -0.5}).dzdy[1], -1);
}

TEST_F(Statement, OfRadiansWarnsWhereTheTangentMatters) {
  const std::string header = "x,y,sx [mrad],sy [mrad]\n", steep = header + "0,0,300,0\n";
  EXPECT_THAT(slopes(header + rows).warnings, IsEmpty());
  EXPECT_THAT(codes(slopes(steep).warnings), ElementsAre("angles_as_slopes"));
  EXPECT_DOUBLE_EQ(slopes(steep).dzdx[0], 0.3);
  EXPECT_DOUBLE_EQ(slopes(steep, {.angles = true}).dzdx[0], std::tan(0.3));
  EXPECT_ERROR(slopes("x,y,nx [deg],ny [deg],nz\n0,0,1,2,3\n"), "direction cosine");
}

TEST_F(Statement, OfNoDataIsAppliedAndZeroNeedsBothSlopes) {
  EXPECT_TRUE(std::isnan(slopes("# NODATA_value -99\n" + names + "0,0,-99,1\n").dzdx[0]));
  const SlopeData data = slopes(names + "0,0,0,0\n1,0,2,0\n", {.no_data = 0});
  EXPECT_TRUE(std::isnan(data.dzdx[0]));
  EXPECT_EQ(data.dzdy[1], 0);
}

TEST_F(Statement, WithThousandsMarksIsNamed) {
  EXPECT_THAT(codes(slopes("x;y;sx;sy\n-2.000;500;1;2\n1.500;-1.000;3;4\n").warnings),
              Contains("thousands_unclear"));
  EXPECT_THAT(slopes("x;y;sx;sy\n-2.000;0.500;1;2\n1.500;-1.000;3;4\n").warnings, IsEmpty());
}

TEST_F(Statement, ThatLabelsRowsOrColumnsIsNoData) {
  EXPECT_THAT(slopes("0,1,2,3\n" + rows).x, ElementsAre(1.5, 3.5, -5.5));
  const HeightGrid from_r =
      grid("\"\",\"V1\",\"V2\",\"V3\"\n" + matrix_rows, {.pitch = Vec2{1, 1}});
  EXPECT_THAT(from_r.z, ElementsAre(.1, .2, .4, .4, .5, .7, .7, .9, .8));
  EXPECT_EQ(grid("\t10\t20\t40\t50\n1\t1\t2\t3\t4\n2\t5\t6\t7\t9\n").z.size(), 8);
  const HeightGrid pivot = grid("x,10,20,40\n" + matrix_rows);
  EXPECT_THAT(pivot.x, ElementsAre(1, 2, 3));
  EXPECT_THAT(pivot.z, ElementsAre(.1, .4, .7, .2, .5, .9, .4, .7, .8));
}

TEST_F(Statement, OfStatisticsOrASecondTableIsNamed) {
  const SlopeData data = slopes("," + names + "0,1,2,3,4\n1,2,3,4,5\n2,3,1,1,1\nmax,3,3,4,5\n");
  EXPECT_THAT(data.x, ElementsAre(1, 2, 3));
  EXPECT_THAT(codes(data.warnings), ElementsAre("lines_ignored"));
  EXPECT_THAT(codes(slopes(names + rows + "# part B\n" + names + rows).warnings),
              ElementsAre("repeated_positions"));
}

TEST_F(Statement, InALongPreambleIsPassedOver) {
  std::string preamble;
  for (int k = 0; k < 400; ++k) preamble += "Gain" + std::to_string(k) + ",1.5\n";
  EXPECT_EQ(slopes(preamble + names + rows).x.size(), 3);
  EXPECT_EQ(slopes(names + "mm,mm,,\nrun 1,run 1,a,b\n" + rows).x.size(), 3);
  EXPECT_EQ(slopes("x\ty\tp\tq\n\t\trun 1\trun 2\n1\t2\t3\t4\n").x.size(), 1);
  EXPECT_TRUE(std::isnan(slopes("x;y;sx;sy\n1;2;#WERT!;0,5\n").dzdx[0]));
  EXPECT_ERROR(slopes(std::string("CDF\1\0\0\0\0\0\0\0\n", 12)), "NetCDF");
}

TEST_F(Statement, OfHowTheFileWasReadIsSavedWithTheSurface) {
  std::string text = "x,y,W,Slope X (mrad),Slope Y (mrad)\n";
  for (int k = 0; k < 25; ++k) text += fmt::format("{0},{1},1,{0},{1}\n", k % 5, k / 5);
  fit_file({.input = write("in.csv", text), .output = path("out.h5")});
  const ReadAs how = load_surface(path("out.h5")).summary.read_as;
  EXPECT_EQ(how.format, "text table");
  std::vector<std::string> found;
  for (const RoleSource& entry : how.roles)
    found.push_back(entry.role + " " + entry.source + " " + entry.unit);
  EXPECT_THAT(found, Contains(testing::ContainsRegex("^dzdx .*Slope X.* mrad$")));
  EXPECT_THAT(found, Contains(testing::ContainsRegex("^w .*W")));
}

TEST_F(Statement, OfAHoleMakesAnApertureWhateverStandsThere) {
  constexpr int kSide = 21;
  const auto ball = [](double x, double y) { return 50 - std::sqrt(2500 - x * x - y * y); };
  for (const char* under_flag : {"0", "77"}) {
    std::string text = "21 21 1 1 0 0 0\n";
    for (int k = 0; k < kSide * kSide; ++k) {
      const int x = k % kSide - 10, y = 10 - k / kSide;
      text += x * x + y * y > 90 ? under_flag + std::string(" 0 0 0 1\n")
                                 : fmt::format("{} 0 0 0 0\n", ball(x, y));
    }
    const HeightGrid map = grid(text);
    ASSERT_TRUE(map.aperture.has_value());
    const Surface surface = interpolate_grid(map.x, map.y, map.z);
    EXPECT_NEAR(sag(surface, 8.5, 2.5), ball(8.5, 2.5), 2e-5);
  }
}

TEST_F(Statement, OfADabamColumnIsFollowed) {
  write("scan.txt", R"({"FILE_FORMAT": 1, "FILE_HEADER_LINES": 0, "X1_FACTOR": 1,
                        "Y1_FACTOR": 1, "COLUMN_INDEX_ORDINATES": 2})");
  EXPECT_THAT(read_profile(write("scan.dat", "0 1 3\n0.5 2 4\n")).dzdx, ElementsAre(3, 4));
}

}  // namespace
}  // namespace sagfit::test
