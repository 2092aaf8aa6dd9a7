#include <fmt/format.h>

#include "io/encodings/number_text.hpp"
#include "io/flag_text.hpp"
#include "io/hdf5/hdf5.hpp"
#include "rough_surface.hpp"
#include "sagfit/io.hpp"
#include "scratch.hpp"

namespace sagfit::test {
namespace {

class Output : public Scratch {
 protected:
  static Reconstruction lens(const std::string& unit = "mm") {
    const Samples probed = in_ring(rippled, 12, 10, 20);
    Reconstruction result =
        fit(in_ring(rippled, 2000, 6).noisy(1e-4).view(),
            {.spans = Spans{12, 9}, .heights = {probed.x, probed.y, probed.z}, .unit = unit});
    result.source = "<b>it's \\ é</b>.csv";
    result.summary.warnings.push_back({"made_up", "<script>alert(1)</script>"});
    return result;
  }
};

TEST_F(Output, ASurfaceFileKeepsEverything) {
  const Reconstruction saved = lens("um");
  save_surface(saved, path("s.h5"));
  const Reconstruction loaded = load_surface(path("s.h5"));
  EXPECT_EQ(largest_difference(loaded.surface.coefficients(), saved.surface.coefficients()), 0);
  EXPECT_EQ(loaded.uncertainty.sigma(9, 9), saved.uncertainty.sigma(9, 9));
  EXPECT_EQ(loaded.unit, "um");
  EXPECT_EQ(loaded.source, saved.source);
  EXPECT_EQ(loaded.summary.smoothing, saved.summary.smoothing);
  EXPECT_EQ(codes(loaded), codes(saved));
  EXPECT_EQ(loaded.residuals.samples, saved.residuals.samples);
  EXPECT_FALSE(loaded.aperture.contains(0, 0));
}

TEST_F(Output, UnevenNoiseIsSavedReportedAndRepeated) {
  Reconstruction result = lens();
  result.summary.uneven_noise = UnevenNoise{"worse at <the rim>", 2.5, 4, 3.5};
  EXPECT_THAT(summary_json(result.summary),
              HasSubstr(R"("uneven_noise":{"description":"worse at <the rim>","axis_ratio":2.5,)"
                        R"("place_ratio":4.0,"tail_degrees":3.5})"));
  save_surface(result, path("s.h5"));
  EXPECT_EQ(summary_json(load_surface(path("s.h5")).summary), summary_json(result.summary));
  write_report(result, path("r.html"));
  EXPECT_NE(contents(path("r.html")).find("noise: worse at &lt;the rim&gt;."), std::string::npos);
  EXPECT_THAT(detail::repeat_command(result), Not(HasSubstr("--even-noise")));

  result.summary.uneven_noise.reset();
  EXPECT_THAT(summary_json(result.summary), HasSubstr(R"("uneven_noise":null)"));
  EXPECT_THAT(detail::repeat_command(result), HasSubstr(" --even-noise"));
  EXPECT_FALSE(load_surface(SOURCE_DIR "/tests/samples/surface_v1.h5").summary.uneven_noise);
}

// The sample is a fit to a noisy annulus of the bicubic, with heights and a pin.
TEST_F(Output, VersionOneOpensWhole) {
  const Reconstruction stored = load_surface(SOURCE_DIR "/tests/samples/surface_v1.h5");
  EXPECT_NEAR(stored.surface.height(10, -15), bicubic(10, -15).real(), 1e-4);
  EXPECT_THAT(stored.uncertainty.sigma(10, -15),
              testing::AllOf(testing::Gt(1e-6), testing::Lt(1e-4)));
  EXPECT_EQ(stored.summary.heights, 8);
  EXPECT_GT(stored.summary.cutoff_wavelength, 1);
  EXPECT_FALSE(stored.aperture.contains(0, 0));
  EXPECT_FALSE(stored.residuals.rms.empty());
}

// The sample is a fit to 49 slopes of a sphere of radius 3, so it has a base and an error model.
TEST_F(Output, VersionOneWithABaseOpensWhole) {
  const Reconstruction stored = load_surface(SOURCE_DIR "/tests/samples/surface_v1_base.h5");
  EXPECT_NEAR(stored.surface.height(1.2, -0.7), 3 - std::sqrt(9 - 1.44 - 0.49), 1e-5);
  EXPECT_THAT(stored.uncertainty.sigma(1.2, -0.7),
              testing::AllOf(testing::Gt(1e-7), testing::Lt(1e-4)));
  EXPECT_NEAR(stored.summary.base.value_or(Base{}).radius, 3, 1e-3);
}

// The sample is a fit in pieces to r^2 / 100 + max(0, x + 0.3 y - 1) / 20.
TEST_F(Output, VersionOneInPiecesOpensWhole) {
  const Reconstruction stored = load_surface(SOURCE_DIR "/tests/samples/surface_v1_pieces.h5");
  EXPECT_EQ(stored.summary.pieces.size(), 2);
  EXPECT_NEAR(stored.surface.height(-3, 1), 0.1, 2e-5);
  EXPECT_NEAR(stored.surface.height(4, 1), 0.335, 1e-3);
  EXPECT_GT(stored.uncertainty.sigma(4, 1), 10 * stored.uncertainty.sigma(-3, 1));
}

TEST_F(Output, ALargeFitIsSavedInLittleMoreThanItsCoefficients) {
  const Samples frame =
      with_roughness(on_grid(freeform, 400, 400, kSquare, 25), 0.5, 5e-5).noisy(2e-6);
  const Reconstruction saved = fit(frame.view());
  save_surface(saved, path("s.h5"));
  EXPECT_LT(contents(path("s.h5")).size(), 3 * saved.surface.coefficients().size_bytes() / 2);
  const Values x{3, -20, 24}, y{0, 9, 24};
  EXPECT_EQ(load_surface(path("s.h5")).uncertainty.sigma(x, y), saved.uncertainty.sigma(x, y));
}

// The sample is a fit on 170 x 170 spans to a disc of the bicubic, with a step between two islands.
TEST_F(Output, VersionOneWithACoarseErrorBarOpensWhole) {
  const Reconstruction stored = load_surface(SOURCE_DIR "/tests/samples/surface_v1_large.h5");
  EXPECT_NEAR(stored.surface.height(10, -15), bicubic(10, -15).real() + 1, 1e-5);
  EXPECT_NEAR(stored.uncertainty.sigma(10, -15), 3e-6, 1e-6);
}

TEST(NumberText, IsWhatFmtPrints) {
  Random random(1);
  Values values{1e-4, 9.9e-5, 1e15, 1e16, 100000, 1, HUGE_VAL, 5e-324, -1.7976931348623157e308};
  while (values.size() < 2000)
    values.push_back(random.normal() * std::pow(10, random.uniform(-20, 15)));
  for (const double value : values) {
    std::string text;
    detail::append_number(text, value);
    if (std::isfinite(value)) detail::append_scientific(text, value);
    EXPECT_EQ(text, std::isfinite(value) ? fmt::format("{0}{0:.16E}", value) : "inf");
  }
}

TEST_F(Output, ADamagedOrNewerFileIsRefused) {
  const Reconstruction saved = lens();
  save_surface(saved, path("s.h5"));
  std::string bytes = contents(path("s.h5"));
  EXPECT_ERROR(load_surface(write("cut.h5", bytes.substr(0, bytes.size() - 100))), "cut short");
  const std::string_view coefficient(
      reinterpret_cast<const char*>(&saved.surface.coefficients()[50]), 8);
  bytes.at(bytes.find(coefficient)) ^= 1;
  EXPECT_ERROR(load_surface(write("flipped.h5", bytes)), "/coefficients");
  detail::Hdf5File newer;
  newer.set_attribute("/", "format", "sagfit-surface");
  newer.set_attribute("/", "version", 2);
  EXPECT_ERROR(load_surface(write("newer.h5", newer.image())), "newer sagfit");
  EXPECT_ERROR(save_surface(saved, path("absent/s.h5")), "folder does not exist");
}

TEST_F(Output, GridsReadBackAsTheSameSurfaceUnitAndAperture) {
  const Samples at = in_ring(rippled, 200, 7, 24);
  for (const char* unit : {"mm", "m"}) {
    const Reconstruction saved = lens(unit);
    for (const char* name : {"g.dat", "g.csv", "g.h5"}) {
      SCOPED_TRACE(name);
      export_surface(saved, path(name));
      const HeightGrid grid = read_height_grid(path(name));
      EXPECT_EQ(grid.unit, unit);
      EXPECT_LT(largest_difference(heights(interpolate_grid(grid.x, grid.y, grid.z), at),
                                   heights(saved.surface, at)),
                1e-11);
      const Aperture aperture = grid.aperture.value_or(Aperture(kSquare));
      EXPECT_TRUE(aperture.contains(15, 0));
      EXPECT_FALSE(aperture.contains(0, 0) || aperture.contains(22, 22));
    }
  }
}

TEST_F(Output, ZemaxGetsMillimetresInPlaceOfMicrometres) {
  const Reconstruction saved = lens("um");
  export_surface(saved, path("g.dat"), {GridSize{5, 7}});
  const HeightGrid grid = read_height_grid(path("g.dat"));
  EXPECT_EQ(grid.unit, "mm");
  EXPECT_NEAR(grid.z[6], saved.surface.height(1e3 * grid.x[1], 1e3 * grid.y[1]) / 1e3, 1e-15);
  const std::string before = contents(path("g.dat"));
  EXPECT_ERROR(export_surface(saved, path("g.dat"), {GridSize{4, 7}}), "5 x 5");
  EXPECT_EQ(contents(path("g.dat")), before);
}

TEST_F(Output, NamesStayText) {
  Reconstruction result = lens();
  write_report(result, path("r.html"));
  const std::string page = contents(path("r.html"));
  EXPECT_EQ(page.find("<b>"), std::string::npos);
  EXPECT_NE(page.find("&lt;script&gt;alert"), std::string::npos);
  result.source = "it's \\ é";
  export_surface(result, path("s.step"));
  EXPECT_NE(contents(path("s.step")).find(R"(PRODUCT('it''s \\ \X2\00E9\X0\')"), std::string::npos);
}

// The sample is of a flat with a wave of 2.2 mm and 6 urad rms along x, smoothed away, and 3 urad
// of noise.
TEST_F(Output, VersionOneWithResidualsStillHasItsBand) {
  const Analysis found = inspect(load_surface(SOURCE_DIR "/tests/samples/surface_v1_residuals.h5"),
                                 {.nominal = Prescription{}, .band = Band{{5}, {1.2}}});
  EXPECT_LT(found.slope_rms, 1e-6);
  EXPECT_NEAR(found.band.value_or(BandFigures{}).slope_rms, 0.79 * 6e-6, 4e-7);
}

}  // namespace
}  // namespace sagfit::test
