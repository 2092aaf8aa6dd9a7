#include "support.hpp"

namespace sagfit::test {
namespace {

// 60 degrees at the rim, a little off centre, with even terms and a figure error.
Complex steep(Complex x, Complex y) {
  const Complex t = ((x - 0.2) * (x - 0.2) + y * y) / 625.0;
  return conic(x - 0.2, y, 28, -0.1) + 0.03 * t * t - 0.02 * t * t * t +
         1e-3 * std::sin((2.0 * x + y) / 25.0) * std::cos(y / 9.0);
}

Samples few(const Truth& truth, int across = 17) {
  return on_grid(truth, across, across, kSquare, 25);
}

Samples between_few(const Truth& truth, double inner = 0) {
  return in_ring(truth, 1500, inner, 23.5, 11);
}

Base base_of(const Reconstruction& result) {
  return result.summary.base.value_or(Base{});
}

// Of heights relative to the origin's.
double share_within_two_sigma(const Reconstruction& result, const Truth& truth) {
  const Samples at = between_few(truth);
  const Values sigma = result.uncertainty.sigma(at.x, at.y), z = heights(result.surface, at);
  double inside = 0;
  for (size_t i = 0; i < at.size(); ++i)
    inside += std::abs(z[i] - at.z[i] + truth(0, 0).real()) < 2 * sigma[i] ? 1 : 0;
  return inside / static_cast<double>(at.size());
}

TEST(BaseShape, GivesASteepLensToNanometresBetweenFewSamples) {
  const Samples samples = few(steep).noisy(1e-6);
  const Reconstruction result = fit(samples.view());
  EXPECT_LT(between_few(steep).rms_error(result.surface), 4e-6);
  EXPECT_THAT(codes(result), IsEmpty());
  EXPECT_NEAR(result.summary.slope_noise, 1e-6, 2e-7);
  EXPECT_LT(base_of(result).held_out_rms, 0.01 * base_of(result).held_out_rms_without);
  const Reconstruction alone = fit(samples.view(), {.base = false});
  EXPECT_FALSE(alone.summary.base);
  EXPECT_GT(between_few(steep).rms_error(alone.surface), 5e-4);

  const Reconstruction again =
      fit(samples.view(), {.spans = result.summary.spans, .smoothing = result.summary.smoothing});
  EXPECT_LT(largest_difference(result.surface.coefficients(), again.surface.coefficients()), 1e-11);
}

TEST(BaseShape, NamesAConicOnAnyApertureAndStaysTameOutsideIt) {
  const Truth off_axis = [](Complex x, Complex y) { return conic(x + 30.0, y - 4.0, -70, -0.4); };
  for (const Samples& samples :
       {few(off_axis), in_ring(off_axis, 150, 12), scattered(off_axis, 60)}) {
    const Reconstruction result =
        fit(samples.noisy(1e-7).view(), {.domain = Domain{-25, 40, -25, 25}});
    EXPECT_NEAR(base_of(result).radius, -70, 1e-3);
    EXPECT_NEAR(base_of(result).conic, -0.4, 1e-4);
    EXPECT_NEAR(base_of(result).vertex.x, -30, 1e-3);
    EXPECT_THAT(base_of(result).description, HasSubstr("a conic of radius -"));
    EXPECT_LT(between_few(off_axis, 13).rms_error(result.surface), 5e-6);
    EXPECT_LT(std::abs(result.surface.gradient(40, 25).x), 3);
  }
}

TEST(BaseShape, PutsNoConeTipBetweenTheCentreAndTheFirstRing) {
  const Truth peaked = [](Complex x, Complex y) {
    return 0.1 * std::log(1.0 + (x * x + y * y) / 50.0);
  };
  for (const int across : {7, 9, 11}) {
    const Surface surface = fit(few(peaked, across).view()).surface;
    const double slope = 0.1 * 2 * 0.5 / (50 + 0.25);
    EXPECT_NEAR(surface.gradient(0.5, 0).x, slope, 0.3 * slope) << across;
  }
}

// Radial terms and a polynomial can cancel at the samples, and must do so beyond the rim as well.
TEST(BaseShape, NeverRunsWild) {
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    const double flat = 50 + 5.0 * static_cast<double>(seed);
    const Truth biconic = [&](Complex x, Complex y) {
      const Complex u = 0.8 * x + 0.6 * y, v = 0.8 * y - 0.6 * x;
      return (u * u / 31.0 + v * v / flat) /
             (1.0 + std::sqrt(1.0 - 0.8 * u * u / 961.0 - 0.9 * v * v / (flat * flat)));
    };
    const Samples samples = in_ring(biconic, 1500, 0, 25, seed).noisy(1e-6, seed + 100);
    EXPECT_LT(between_few(biconic).rms_error(fit(samples.view()).surface), 3e-6) << seed;
  }
}

// A conic that went vertical at the outermost ring could meet any slope there.
TEST(BaseShape, AConicIsNoSteeperThanItsSamples) {
  for (int period = 14; period < 22; ++period) {
    const Truth turned = [&](Complex x, Complex y) {
      return conic(x, y, 110, -0.5) + 0.01 * x * y * y / 15625.0 +
             2e-4 * std::cos(6.283 * std::sqrt(x * x + y * y + 1e-20) / (1.0 * period));
    };
    Samples rings;
    for (int k = 0; k < 9 * 45; ++k) {
      const int ring = 1 + k / 45;
      const double radius = 25.0 * ring / 9, turn = 0.1396263 * (k % 45);
      rings.add(turned, radius * std::cos(turn), radius * std::sin(turn));
    }
    EXPECT_LT(rings.rms_error(fit(rings.noisy(1e-6, period).view()).surface), 2e-5) << period;
  }
}

// A series that nearly meets every ring can swing far between the outermost ones.
TEST(BaseShape, ALongSeriesStaysTameBetweenEvenRings) {
  for (const double period : {2.9, 3.3, 3.7, 4.1}) {
    const Truth turned = [&](Complex x, Complex y) {
      return conic(x, y, 100, -0.5) + 2e-4 * std::cos(6.283 * std::sqrt(x * x + y * y) / period);
    };
    Samples rings;
    for (int k = 0; k < 45 * 120; ++k) {
      const int ring = 1 + k / 120;
      const double radius = 25.0 * ring / 45, turn = 0.05235988 * (k % 120);
      rings.add(turned, radius * std::cos(turn), radius * std::sin(turn));
    }
    EXPECT_LT(rings.rms_error(fit(rings.noisy(6e-7).view()).surface), 5e-6) << period;
  }
}

// A long series rings round a crease, and the fit would take what it leaves for uneven noise.
TEST(BaseShape, RadialTermsDoNotStandInForAFlange) {
  for (const double rim : {16.3, 17.9, 19.4, 20.6}) {
    const Truth flanged = [&](Complex x, Complex y) {
      return std::hypot(x.real(), y.real()) < rim ? conic(x, y, 60, 0) : conic(rim, 0, 60, 0);
    };
    const Reconstruction result = fit(few(flanged, 45).noisy(1e-5).view());
    EXPECT_LT(base_of(result).radial_terms, 10) << rim;
    EXPECT_TRUE(!codes(result).empty() || share_within_two_sigma(result, flanged) > 0.5) << rim;
  }
}

TEST(BaseShape, GivenSpansStayAndNoSmoothingIsPlainLeastSquares) {
  const Samples samples = few(steep);
  const Reconstruction unsmoothed = fit(samples.view(), plain(4, 3));
  const Reconstruction barely = fit(samples.view(), {.spans = Spans{4, 3}, .smoothing = 1e-9});
  EXPECT_FALSE(unsmoothed.summary.base);
  EXPECT_TRUE(barely.summary.base);
  EXPECT_LT(
      largest_difference(heights(barely.surface, samples), heights(unsmoothed.surface, samples)),
      0.01 * samples.rms_error(unsmoothed.surface));
  const Reconstruction odd = fit(samples.view(), {.spans = Spans{75, 90}});
  EXPECT_EQ(odd.surface.coefficients().size(), 78 * 93);
  EXPECT_LT(between_few(steep).rms_error(odd.surface), 2e-5);
}

TEST(BaseShape, IsLeftOutOrHarmlessWhereItCannotPredict) {
  const Truth bump = [](Complex x, Complex y) {
    return conic(x, y, 90, -0.7) +
           2e-3 * std::exp(-((x + 5.0) * (x + 5.0) + (y - 7.0) * (y - 7.0)) / 12.0);
  };
  for (const Truth& truth : {bump, Truth(rippled)}) {
    const Samples samples = few(truth), at = between_few(truth);
    EXPECT_LT(at.rms_error(fit(samples.view()).surface),
              1.2 * at.rms_error(fit(samples.view(), {.base = false}).surface));
  }
  EXPECT_FALSE(
      fit(few([](Complex, Complex) { return Complex(); }).noisy(1e-5).view()).summary.base);
  const Samples many = on_grid(freeform, 60, 60).noisy(1e-5);
  EXPECT_LT(many.rms_error(fit(many.view()).surface),
            many.rms_error(fit(many.view(), {.base = false}).surface));
}

TEST(BaseShape, ANominalIsACandidateEvenIfThePartIsOffCentre) {
  const Truth wavy = [](Complex x, Complex y) {
    return freeform(x, y) + 0.01 * std::sin(0.9 * x) * std::cos(0.8 * y);
  };
  const Truth part = [&](Complex x, Complex y) { return wavy(x - 0.05, y + 0.03) + 1e-5 * x * y; };
  const Samples samples = few(part).noisy(1e-6);
  const Reconstruction result =
      fit(samples.view(), {.nominal = spline_through(wavy, 300, {-26, 26, -26, 26})});
  EXPECT_TRUE(base_of(result).is_nominal);
  EXPECT_NEAR(base_of(result).vertex.x, 0.05, 1e-3);
  EXPECT_LT(between_few(part).rms_error(result.surface), 1e-5);

  const Prescription high{1.0 / 28, -0.1, {}, {{14, 0, 1e-21}}};
  const Truth as_drawn = [](Complex x, Complex y) {
    return conic(x, y, 28, -0.1) + 1e-21 * std::pow(x * x, 7);
  };
  EXPECT_LT(in_ring(as_drawn, 500, 0, 22)
                .rms_error(fit(few(as_drawn, 9).view(), {.nominal = high}).surface),
            1e-7);
  EXPECT_FALSE(base_of(fit(few(steep).view(), {.nominal = Prescription{-1.0 / 60}})).is_nominal);
  EXPECT_ERROR(fit(samples.view(), {.nominal = Prescription{1.0 / 20}}), "does not reach");
}

TEST(BaseShape, ServesPlansPinsHeightsAndRobustFits) {
  const Samples samples = few(steep).noisy(1e-6), at = between_few(steep);
  const Truth other = [](Complex x, Complex y) {
    return steep(x, y) + 0.1 * conic(x, y, 27, 0) * 1e-2;
  };
  const Samples frame = few(other).noisy(1e-6, 2);
  EXPECT_LT(between_few(other).rms_error(Plan(samples.view()).fit(frame.dzdx, frame.dzdy).surface),
            1e-5);

  const Samples probed = in_ring(steep, 12, 5, 23, 4);
  const Values sigma(12, 1e-6);
  const Reconstruction tied =
      fit(samples.view(), {.pins = {{3, 4, steep(3, 4).real()}, {-20, 1, steep(-20, 1).real()}},
                           .heights = {probed.x, probed.y, probed.z, sigma}});
  EXPECT_THAT(codes(tied), IsEmpty());
  EXPECT_NEAR(tied.surface.height(-20, 1), steep(-20, 1).real(), 1e-11);
  EXPECT_LT(largest_difference(heights(tied.surface, at), at.z), 1e-5);

  Samples dirty = samples;
  dirty.dzdx[70] += 0.3;
  dirty.dzdy[120] -= 0.2;
  EXPECT_THAT(codes(fit(dirty.view())), Contains("outliers"));
  const Reconstruction robust = fit(dirty.view(), {.robust = true});
  EXPECT_EQ(robust.summary.samples_rejected, 2);
  EXPECT_LT(at.rms_error(robust.surface), 5e-6);
}

TEST(BaseShape, SigmaCoversWhatLiesBetweenExactSamples) {
  for (const Truth& truth : {Truth(steep), Truth(freeform), Truth(rippled)}) {
    for (const int across : {9, 17}) {
      for (const bool base : {true, false}) {
        EXPECT_GT(share_within_two_sigma(fit(few(truth, across).view(), {.base = base}), truth),
                  0.85)
            << across << " across, base " << base;
      }
    }
  }
}

TEST(BaseShape, SigmaCoversTheNoiseToo) {
  double share = 0;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    share += share_within_two_sigma(fit(few(steep).noisy(1e-5, seed).view()), steep) / 12;
  }
  EXPECT_THAT(share, testing::AllOf(testing::Gt(0.88), testing::Lt(0.999)));
}

TEST(BaseShape, AHemisphereTo80DegreesIsIntegrable) {
  const Truth dome = [](Complex x, Complex y) { return conic(x, y, 25 / std::sin(1.3963), 0); };
  for (const int across : {21, 61}) {
    const Samples samples = few(dome, across);
    const Reconstruction result = fit(samples.view());
    EXPECT_THAT(codes(result), IsEmpty());
    EXPECT_LT(between_few(dome).rms_error(result.surface), 1e-6);
    EXPECT_THAT(codes(fit(samples.view(), {.base = false})), Not(Contains("not_integrable")));
  }
}

}  // namespace
}  // namespace sagfit::test
