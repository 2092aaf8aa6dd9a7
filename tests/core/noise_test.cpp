#include "support.hpp"

namespace sagfit::test {
namespace {

// A sum of random waves, whose correlation falls to 1/e at `length`, and a little white noise.
Samples with_correlated_noise(const Samples& exact, double length, std::uint64_t seed) {
  constexpr int kWaves = 150;
  Samples samples = exact.noisy(2e-6, seed);
  Random random(seed + 1000);
  for (Values* slopes : {&samples.dzdx, &samples.dzdy}) {
    for (int wave = 0; wave < kWaves; ++wave) {
      const double kx = std::sqrt(2) / length * random.normal();
      const double ky = std::sqrt(2) / length * random.normal();
      const double phase = random.uniform(0, 2 * std::numbers::pi);
      for (size_t i = 0; i < samples.size(); ++i)
        (*slopes)[i] += 2e-5 * std::sqrt(2.0 / kWaves) *
                        std::cos(kx * samples.x[i] + ky * samples.y[i] + phase);
    }
  }
  return samples;
}

TEST(CorrelatedNoise, IsMeasuredAndCoveredByTheErrorBar) {
  const Samples at = in_ring(freeform, 100, 0, 24, 5);
  constexpr int kDraws = 12;
  for (const Samples& exact : {on_grid(freeform, 60, 60, kSquare, 25), in_ring(freeform, 3000)}) {
    double inside = 0, errors = 0, variances = 0, length = 0, noise = 0, parameters = 0;
    for (std::uint64_t seed = 0; seed < kDraws; ++seed) {
      const Reconstruction result = fit(with_correlated_noise(exact, 3, seed).view());
      EXPECT_THAT(codes(result), IsEmpty());
      const Values z = heights(result.surface, at), sigma = result.uncertainty.sigma(at.x, at.y);
      for (size_t i = 0; i < at.size(); ++i) {
        inside += std::abs(z[i] - at.z[i]) < 1.96 * sigma[i] ? 0.01 / kDraws : 0;
        errors += std::pow(z[i] - at.z[i], 2);
        variances += sigma[i] * sigma[i];
      }
      length += result.summary.slope_noise_length / kDraws;
      noise += result.summary.slope_noise / kDraws;
      parameters += result.summary.effective_parameters / kDraws;
    }
    EXPECT_GT(inside, 0.85);
    EXPECT_LT(std::sqrt(variances / errors), 1.6);
    EXPECT_NEAR(length, 3, 1);
    EXPECT_NEAR(noise, 2e-5, 4e-6);
    // Taken for surface, this noise is worth over 1000.
    EXPECT_LT(parameters, 450);
  }
}

TEST(CorrelatedNoise, IsNotFoundInWhiteNoiseOrExactSlopes) {
  for (std::uint64_t seed = 0; seed < 10; ++seed)
    EXPECT_EQ(fit(in_ring(rippled, 2500).noisy(1e-5, seed).view()).summary.slope_noise_length, 0);
  EXPECT_EQ(fit(on_grid(rippled, 50, 50).view()).summary.slope_noise_length, 0);
}

TEST(CorrelatedNoise, HidesNeitherARippleNorAMistakeWithTheAxes) {
  const Truth truth = [](Complex x, Complex y) {
    return freeform(x, y) + 2e-5 * std::sin(2.0 * x + y);
  };
  Samples samples = with_correlated_noise(on_grid(truth, 100, 100, kSquare, 25), 4, 1);
  const Surface surface = fit(samples.view()).surface;
  double amplitude = 0;
  for (size_t i = 0; i < samples.size(); ++i) {
    const double x = samples.x[i], y = samples.y[i];
    amplitude += 2 * (surface.height(x, y) - freeform(x, y).real()) * std::sin(2 * x + y);
  }
  EXPECT_NEAR(amplitude / static_cast<double>(samples.size()), 2e-5, 3e-6);
  std::swap(samples.dzdx, samples.dzdy);
  EXPECT_THAT(message_of(fit(samples.view()), "not_integrable"), HasSubstr("swapping"));
}

TEST(Diagnosis, DoesNotRuleOutAMistakeThatItCouldNotTest) {
  Samples staggered = in_ring(freeform, 6000).noisy(1e-5);
  for (size_t i = 0; i < staggered.size(); ++i) {
    std::swap(staggered.dzdx[i], staggered.dzdy[i]);
    staggered.dzdx[i] -= 0.01 * staggered.y[i];
    (i % 2 == 0 ? staggered.dzdx : staggered.dzdy)[i] = kMissing;
  }
  EXPECT_THAT(message_of(fit(staggered.view()), "not_integrable"),
              HasSubstr("Too few samples have both"));
  Samples few = on_grid(freeform, 9, 9).noisy(1e-5);
  for (double& slope : few.dzdy) slope = -slope;
  EXPECT_THAT(message_of(fit(few.view()), "not_integrable"), HasSubstr("negating"));
}

TEST(AutomaticFit, FindsARippleOnAFewTraces) {
  for (const int traces : {2, 3, 5}) {
    const Truth truth = [](Complex x, Complex) { return x * x / 3e6 + 4e-7 * std::sin(x / 2.5); };
    const Samples exact = on_grid(truth, 900, traces, {-150, 150, -2, 2});
    const Reconstruction result = fit(exact.noisy(6e-8).view());
    EXPECT_NEAR(result.summary.slope_noise, 6e-8, 4e-9) << traces;
    EXPECT_NEAR(result.surface.gradient(0, 0).x, 1.6e-7, 5e-8) << traces;
  }
}

TEST(Diagnosis, DoesNotCallALensArrayNoise) {
  for (const int lenslets : {5, 7, 11}) {
    Samples samples = on_grid(freeform, 56, 56);
    const double width = 50.0 * 56 / 55 / lenslets;
    for (size_t i = 0; i < samples.size(); ++i) {
      samples.dzdx[i] = std::remainder(samples.x[i], width) / 60;
      samples.dzdy[i] = std::remainder(samples.y[i], width) / 60;
    }
    EXPECT_THAT(codes(fit(samples.noisy(1e-4).view())), ElementsAre("creased", "under_resolved"))
        << lenslets;
  }
}

TEST(RobustFit, RejectsJunkAtTheRim) {
  for (const auto& [side, spread] : {std::pair{21, 0.2}, {27, 0.05}, {60, 0.2}}) {
    Samples samples = on_grid(freeform, side, side).noisy(1e-4);
    Random random(3);
    size_t junk = 0;
    for (size_t i = 0; i < samples.size(); ++i) {
      if (std::hypot(samples.x[i], samples.y[i]) < 29) continue;
      samples.dzdx[i] = spread * random.normal();
      samples.dzdy[i] = spread * random.normal();
      ++junk;
    }
    const Reconstruction result = fit(samples.view(), {.robust = true});
    EXPECT_NEAR(result.summary.samples_rejected, junk, 3) << side;
    EXPECT_LT(in_ring(freeform, 500).rms_error(result.surface), 3e-4) << side;
  }
}

TEST(RobustFit, KeepsASharpFrontAtAnyAngle) {
  for (const double angle : {0.0, 0.2, 0.5, 1.1}) {
    const Vec2 normal{std::cos(angle), std::sin(angle)};
    const auto step = [&](double x, double y) {
      return 2e-3 * std::erf(9 * (normal.x * x + normal.y * y - 0.3));
    };
    // Each slope is the mean over a lenslet 1 wide.
    Samples samples = on_grid([](Complex, Complex) { return Complex(); }, 51, 51).noisy(2e-5);
    for (size_t i = 0; i < samples.size(); ++i) {
      const double x = samples.x[i], y = samples.y[i];
      for (int k = 0; k < 16; ++k) {
        const double t = (k - 7.5) / 16;
        samples.dzdx[i] += (step(x + 0.5, y + t) - step(x - 0.5, y + t)) / 16;
        samples.dzdy[i] += (step(x + t, y + 0.5) - step(x + t, y - 0.5)) / 16;
      }
    }
    EXPECT_THAT(codes(fit(samples.view())), Not(Contains("outliers"))) << angle;
    const Surface surface = fit(samples.view(), {.robust = true}).surface;
    EXPECT_NEAR(surface.height(15 * normal.x, 15 * normal.y) -
                    surface.height(-15 * normal.x, -15 * normal.y),
                4e-3, 1.6e-4)
        << angle;
  }
}

TEST(RobustFit, WarnsIfNearlyHalfOfTheSamplesAreBad) {
  Samples samples = on_grid(freeform, 50, 50).noisy(1e-4);
  Random random(4);
  for (size_t i = 0; i < samples.size(); ++i) {
    if (samples.x[i] < 3) continue;
    samples.dzdx[i] = random.normal();
    samples.dzdy[i] = random.normal();
  }
  EXPECT_THAT(codes(fit(samples.view(), {.robust = true})), Contains("robust_unsettled"));
}

}  // namespace
}  // namespace sagfit::test
