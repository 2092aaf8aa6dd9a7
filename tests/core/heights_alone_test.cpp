#include "support.hpp"

namespace sagfit::test {
namespace {

Complex raised_lens(Complex x, Complex y) {
  return 300.0 + conic(x, y, 40, -0.5) + 1e-3 * std::sin(x / 6.0) * std::cos(y / 8.0);
}

Samples probed(size_t count, double noise) {
  Samples samples = in_ring(raised_lens, count);
  Random random(5);
  for (double& z : samples.z) z += noise * random.normal();
  return samples;
}

TEST(HeightsAlone, ScatteredOnesAreSmoothedAndHaveAnErrorBarThatHolds) {
  const Samples samples = probed(2000, 2e-5), check = in_ring(raised_lens, 400, 0, 24, 9);
  const Reconstruction result = fit_heights({samples.x, samples.y, samples.z});
  EXPECT_THAT(codes(result), IsEmpty());
  EXPECT_THAT(result.summary.pins, IsEmpty());
  EXPECT_NEAR(result.summary.height_noise.value_or(0), 2e-5, 1e-6);
  double errors = 0, variances = 0;
  for (size_t i = 0; i < check.size(); ++i) {
    errors += std::pow(result.surface.height(check.x[i], check.y[i]) - check.z[i], 2);
    variances += std::pow(result.uncertainty.sigma(check.x[i], check.y[i]), 2);
  }
  EXPECT_LT(std::sqrt(errors / 400), 6e-6);
  EXPECT_NEAR(std::sqrt(errors / variances), 1, 0.4);
}

TEST(HeightsAlone, ExactRingsGiveTheirSphere) {
  const Truth sphere = [](Complex x, Complex y) { return conic(x, y, 9, 0); };
  Samples rings;
  for (int ring = 1; ring <= 15; ++ring) {
    for (int k = 0; k < 48; ++k) {
      const Complex at = std::polar(0.3 * ring, std::numbers::pi * k / 24);
      rings.add(sphere, at.real(), at.imag());
    }
  }
  const Surface surface = fit_heights({rings.x, rings.y, rings.z}).surface;
  EXPECT_LT(in_ring(sphere, 200, 0, 4.4).rms_error(surface), 1e-7);
  EXPECT_ERROR(fit_heights({std::span(rings.x).last(48), std::span(rings.y).last(48),
                            std::span(rings.z).last(48)}),
               "one ring");
}

TEST(HeightsAlone, TheUnitDoesNotMatterAndAPinSetsTheDatum) {
  Samples samples = probed(600, 2e-5);
  const Surface plain = fit_heights({samples.x, samples.y, samples.z}).surface;
  for (Values* lengths : {&samples.x, &samples.y, &samples.z}) {
    for (double& length : *lengths) length *= 1000;
  }
  const Reconstruction pinned =
      fit_heights({samples.x, samples.y, samples.z}, {.pins = {{0, 0, 7}}});
  EXPECT_NEAR((pinned.surface.height(2e4, 0) - 7) / 1000, plain.height(20, 0) - plain.height(0, 0),
              1e-6);
  EXPECT_NEAR(pinned.uncertainty.sigma(0, 0), 0, 1e-5);
}

TEST(HeightsAlone, OutliersAreNamedAndRejected) {
  Samples samples = probed(1500, 2e-5);
  for (size_t i = 0; i < samples.size(); i += 150) samples.z[i] += 5e-3;
  const Heights given{samples.x, samples.y, samples.z};
  EXPECT_THAT(codes(fit_heights(given)), Contains("outliers"));
  EXPECT_LT(
      in_ring(raised_lens, 300, 0, 24, 9).rms_error(fit_heights(given, {.robust = true}).surface),
      8e-6);
}

}  // namespace
}  // namespace sagfit::test
