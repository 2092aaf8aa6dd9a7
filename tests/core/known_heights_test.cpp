#include "sagfit/io.hpp"
#include "scratch.hpp"

namespace sagfit::test {
namespace {

// Without the samples on a cross of this half width.
Samples with_spider(Samples samples, double angle, double half_width) {
  for (size_t i = 0; i < samples.size(); ++i) {
    const Complex turned = Complex(samples.x[i] - 0.1, samples.y[i] - 0.1) * std::polar(1.0, angle);
    if (std::min(std::abs(turned.real()), std::abs(turned.imag())) < half_width)
      samples.dzdx[i] = samples.dzdy[i] = kMissing;
  }
  return samples;
}

TEST(Islands, AreFoundAcrossOneMissingRowAtAnyAngle) {
  const FitOptions options{.spans = Spans{8, 8}, .smoothing = 0.01, .pins = {{10, 5, 0}}};
  const Samples grid = on_grid(bicubic, 51, 51, kSquare, 25);
  Samples distorted;
  for (size_t i = 0; i < grid.size(); ++i) {
    const Complex p =
        Complex(grid.x[i], grid.y[i]) * std::polar(1 - 1e-4 * grid.x[i] * grid.x[i], 0.3);
    distorted.add(bicubic, p.real(), p.imag());
  }
  for (const Samples& samples : {grid, distorted}) {
    EXPECT_THAT(codes(fit(samples.view(), options)), IsEmpty());
    for (const double angle : {0.0, 0.3, 0.785, 1.2}) {
      EXPECT_THAT(
          message_of(fit(with_spider(samples, angle, 0.52).view(), options), "disconnected"),
          HasSubstr("4 islands"))
          << angle;
    }
  }
}

TEST(Islands, AreNotMadeBySamplesThatAreMissingAtRandom) {
  for (const double share : {0.05, 0.2, 0.4, 0.7}) {
    Samples samples = on_grid(bicubic, 120, 120, kSquare, 25);
    const Values lots = random_values(samples.size(), 0, 1);
    for (size_t i = 0; i < samples.size(); ++i)
      samples.x[i] = lots[i] < share ? kMissing : samples.x[i];
    EXPECT_THAT(codes(fit(samples.view(), plain(6, 6))), IsEmpty()) << share;
  }
}

class SteppedIslands : public Scratch {};

TEST_F(SteppedIslands, TakeTheirOwnPistons) {
  const auto step = [](double x, double y) { return (x > 0.1 ? 0.2 : 0) + (y > 0.1 ? -0.5 : 0); };
  for (const double half_width : {0.6, 4.0}) {
    const Samples samples = with_spider(on_grid(freeform, 46, 46).noisy(1e-5), 0, half_width);
    Samples probed;
    for (const double x : {-20, -9, 8, 19}) {
      for (const double y : {-12, 14}) probed.add(freeform, x, y);
    }
    FitOptions pinned;
    for (size_t i = 0; i < probed.size(); ++i) {
      probed.z[i] += step(probed.x[i], probed.y[i]);
      if (std::abs(probed.x[i]) < 10)
        pinned.pins.push_back({probed.x[i], probed.y[i], probed.z[i]});
    }
    const Values sigma(probed.size(), 1e-5);
    for (FitOptions options : {pinned, {.heights = {probed.x, probed.y, probed.z, sigma}}}) {
      options.base = half_width > 1;
      const Reconstruction result = fit(samples.view(), options);
      EXPECT_THAT(codes(result), IsEmpty());
      double worst = 0;
      for (size_t i = 0; i < samples.size(); ++i) {
        if (std::isnan(samples.dzdx[i])) continue;
        const double x = samples.x[i], y = samples.y[i];
        worst = std::max(worst, std::abs(result.surface.height(x, y) - samples.z[i] - step(x, y)));
      }
      EXPECT_LT(worst, 1e-4);
      EXPECT_LT(result.summary.slope_residual_rms, 1.1e-5);
      const double error_bar = result.uncertainty.sigma(15, -20);
      EXPECT_THAT(error_bar, testing::AllOf(testing::Gt(3e-6), testing::Lt(5e-5)));
      save_surface(result, path("s.h5"));
      EXPECT_EQ(load_surface(path("s.h5")).uncertainty.sigma(15, -20), error_bar);
      options.spans = Spans{4, 4};
      EXPECT_THAT(codes(fit(samples.view(), options)), Contains("heights_disagree"));
    }
  }
}

TEST(KnownHeights, FixWhatSlopesInOneDirectionLeaveOpen) {
  const Truth truth = [](Complex x, Complex y) {
    return freeform(x, y) + 0.01 * std::sin(0.5 * y);
  };
  Samples samples = on_grid(truth, 41, 41).noisy(1e-6);
  samples.dzdy.assign(samples.size(), kMissing);
  const Samples ends = on_grid(truth, 2, 41);
  const Values sigma(ends.size(), 1e-5);
  for (const auto given : {std::span<const double>(sigma), {}}) {
    const Reconstruction result = fit(samples.view(), {.heights = {ends.x, ends.y, ends.z, given}});
    EXPECT_THAT(codes(result), IsEmpty());
    EXPECT_LT(samples.rms_error(result.surface), 3e-5);
    const Reconstruction turned = fit({samples.y, samples.x, samples.dzdy, samples.dzdx},
                                      {.heights = {ends.y, ends.x, ends.z, given}});
    EXPECT_NEAR(turned.surface.height(7, 3), truth(3, 7).real(), 1e-4);
  }
  const Samples two_rows = on_grid(truth, 9, 2);
  EXPECT_ERROR(fit(samples.view(), {.heights = {two_rows.x, two_rows.y, two_rows.z}}),
               "three lines");
}

TEST(KnownHeights, NameASlopeBiasAsATilt) {
  const Truth bump = [](Complex x, Complex y) { return std::exp(-(x * x + y * y) / 40.0); };
  Samples samples = on_grid(bump, 50, 50).noisy(1e-5);
  for (double& slope : samples.dzdy) slope -= 0.004;
  const Samples rim = in_ring(bump, 12, 24, 25);
  for (const Values& z : {rim.z, random_values(12, -1e-4, 1e-4), Values(12)}) {
    EXPECT_THAT(message_of(fit(samples.view(), {.heights = {rim.x, rim.y, z}}), "heights_disagree"),
                testing::AllOf(HasSubstr("a tilt of"), HasSubstr("-0.004 from dzdy")));
  }
}

}  // namespace
}  // namespace sagfit::test
