#include "support.hpp"

namespace sagfit::test {
namespace {

TEST(AutomaticFit, ServesFewPoints) {
  const Samples between = scattered(freeform, 1000, {-24, 24, -24, 24});
  EXPECT_LT(between.rms_error(fit(on_grid(freeform, 5, 5).view()).surface), 1e-3);
  EXPECT_LT(between.rms_error(fit(on_grid(freeform, 13, 13).view()).surface), 2e-5);
}

TEST(AutomaticFit, ServesClusteredPointsAndOblongApertures) {
  Samples clustered = scattered(rippled, 5000, {7, 9, -1, 1});
  const Samples sparse = in_ring(rippled, 300);
  for (size_t i = 0; i < sparse.size(); ++i) clustered.add(rippled, sparse.x[i], sparse.y[i]);
  EXPECT_LT(sparse.rms_error(fit(clustered.noisy(1e-4).view()).surface), 5e-4);

  const Spans spans =
      fit(on_grid(rippled, 300, 20, {-25, 25, -1.5, 1.5}).noisy(1e-5).view()).summary.spans;
  EXPECT_GT(spans.x, 8 * spans.y);
}

TEST(AutomaticFit, RoundingDoesNotShapeWhatExactSlopesLeaveFree) {
  for (const auto& [nx, ny] : {std::pair{201, 11}, {21, 201}, {2001, 9}}) {
    const Samples lines = on_grid(freeform, nx, ny);
    EXPECT_LT(lines.rms_error(fit(lines.view()).surface), 5e-4) << nx;
    EXPECT_LT(lines.rms_error(fit(lines.view(), plain(nx / 2 + 9, 30)).surface), 5e-4) << nx;
  }
  Samples clustered = scattered(freeform, 4900, {-0.7, 0.7, -0.7, 0.7});
  const Samples lone = in_ring(freeform, 100);
  for (size_t i = 0; i < lone.size(); ++i) clustered.add(freeform, lone.x[i], lone.y[i]);
  EXPECT_LT(lone.rms_error(fit(clustered.view()).surface), 5e-4);
}

TEST(AutomaticFit, KeepsARippleOfFourPixels) {
  const Truth truth = [](Complex x, Complex y) {
    return freeform(x, y) + 1e-4 * std::sin(3.0 * x) * std::cos(2.5 * y);
  };
  const Samples samples = on_grid(truth, 100, 100, kSquare, 25);
  EXPECT_LT(samples.rms_error(fit(samples.view()).surface), 5e-6);
}

TEST(AutomaticFit, EstimatesTheNoiseAndItsChoicesRepeatTheFit) {
  const Samples samples = in_ring(rippled, 5000).noisy(1e-4);
  const Reconstruction first = fit(samples.view());
  EXPECT_NEAR(first.summary.slope_noise, 1e-4, 3e-6);
  EXPECT_THAT(codes(first), IsEmpty());
  const Reconstruction again =
      fit(samples.view(), {.spans = first.summary.spans, .smoothing = first.summary.smoothing});
  EXPECT_LT(largest_difference(heights(first.surface, samples), heights(again.surface, samples)),
            1e-11);
}

TEST(RobustFit, RejectsOutliersThatAPlainFitWarnsOf) {
  const Samples clean = in_ring(rippled, 4000).noisy(1e-4);
  Samples dirty = clean;
  const Values wild = random_values(200, 0.01, 0.2);
  for (size_t i = 0; i < wild.size(); ++i) dirty.dzdx[i] += i % 2 == 0 ? wild[i] : -wild[i];
  EXPECT_THAT(codes(fit(dirty.view())), Contains("outliers"));
  const Reconstruction result = fit(dirty.view(), {.robust = true});
  EXPECT_EQ(result.summary.samples_rejected, 200);
  EXPECT_EQ(result.robust_weights.at(199), 0);
  EXPECT_LT(clean.rms_error(result.surface), 1.3 * clean.rms_error(fit(clean.view()).surface));
}

TEST(RobustFit, FindsAWildSampleThatTheSplineCanMeetAtTheRim) {
  for (const Samples& clean : {on_grid(freeform, 13, 13), on_grid(freeform, 60, 60, kSquare, 25)}) {
    Samples dirty = clean.noisy(1e-5);
    dirty.dzdx[0] = dirty.dzdy[0] = 0;
    EXPECT_THAT(codes(fit(dirty.view())), Contains("outliers"));
    const Reconstruction result = fit(dirty.view(), {.robust = true});
    EXPECT_EQ(result.robust_weights[0], 0);
    EXPECT_LT(clean.rms_error(result.surface), 1e-4);
  }
}

TEST(RobustFit, RejectsAPatchOfGarbage) {
  Samples samples = on_grid(freeform, 55, 55).noisy(1e-5);
  Random random(2);
  for (size_t i = 0; i < samples.size(); ++i) {
    if (std::hypot(samples.x[i] - 8, samples.y[i]) > 5) continue;
    samples.dzdx[i] = 0.3 * random.normal();
    samples.dzdy[i] = 0.3 * random.normal();
  }
  EXPECT_LT(samples.rms_error(fit(samples.view(), {.robust = true}).surface), 3e-5);
}

TEST(RobustFit, SparesSteepSurfacesAndSharpFeatures) {
  const std::vector<Truth> truths = {
      [](Complex x, Complex y) { return conic(x, y, 26, 0); },
      [](Complex x, Complex y) { return 0.05 * std::sqrt(x * x + y * y); },
      [](Complex x, Complex y) {
        return freeform(x, y) + 0.002 * std::exp(-(x - 5.0) * (x - 5.0) - y * y);
      }};
  for (const Truth& truth : truths) {
    const Samples samples = on_grid(truth, 80, 80, kSquare, 25).noisy(1e-5);
    EXPECT_EQ(fit(samples.view(), {.robust = true}).summary.samples_rejected, 0);
  }
}

TEST(Uncertainty, MatchesTheScatterOfRepeatedFits) {
  const Samples samples = in_ring(bicubic, 1200);
  for (const int spans : {6, 44}) {
    const FitOptions options{.spans = Spans{spans, spans}, .smoothing = spans == 6 ? 0 : 1e-4};
    const Plan plan(samples.view(), options);
    double variance = 0;
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
      const Samples frame = samples.noisy(1e-4, seed);
      variance +=
          std::pow(plan.fit(frame.dzdx, frame.dzdy).surface.height(15, -8) - bicubic(15, -8).real(),
                   2) /
          300;
    }
    const Uncertainty uncertainty = fit(samples.noisy(1e-4).view(), options).uncertainty;
    // With a penalty, sigma also allows for what the penalty may have smoothed away.
    const double ratio = uncertainty.sigma(15, -8) / std::sqrt(variance);
    EXPECT_GT(ratio, 0.88);
    EXPECT_LT(ratio, spans == 6 ? 1.12 : 2);
    EXPECT_LT(uncertainty.sigma(0, 0), 1e-9);
  }
}

std::string warning_text(const Samples& samples, const std::string& code,
                         const FitOptions& options = {}) {
  return message_of(fit(samples.view(), options), code);
}

TEST(Diagnosis, SaysWhatWouldExplainCurl) {
  const Samples clean = in_ring(rippled, 3000).noisy(1e-4);
  Samples swapped = clean, negated = clean, rotated = clean, copied = clean;
  std::swap(swapped.dzdx, swapped.dzdy);
  copied.dzdy = copied.dzdx;
  for (size_t i = 0; i < clean.size(); ++i) {
    negated.dzdy[i] *= -1;
    rotated.dzdx[i] -= 1e-3 * clean.y[i];
    rotated.dzdy[i] += 1e-3 * clean.x[i];
  }
  EXPECT_THAT(warning_text(swapped, "not_integrable"), HasSubstr("swapping"));
  EXPECT_THAT(warning_text(negated, "not_integrable"), HasSubstr("negating"));
  EXPECT_THAT(warning_text(rotated, "not_integrable"), HasSubstr("rotation of"));
  EXPECT_THAT(codes(fit(copied.view())), Contains("equal_slopes"));
  EXPECT_THAT(codes(fit(clean.view(), plain(3, 3))), ElementsAre("under_resolved"));
  EXPECT_THAT(codes(fit(in_ring(freeform, 3000).noisy(1e-4).view(), {.smoothing = 1e8})),
              ElementsAre("under_resolved"));
  Samples lopsided = clean;
  for (size_t i = 0; i < clean.size(); ++i)
    (clean.x[i] < 0 ? lopsided.dzdx : lopsided.dzdy)[i] = kMissing;
  EXPECT_THAT(codes(fit(lopsided.view())), Contains("one_slope_only"));
}

TEST(Diagnosis, IslandsNeedAPinEach) {
  Samples samples = scattered(freeform, 4000).noisy(1e-5);
  for (double& x : samples.x) x = std::abs(x) < 8 ? kMissing : x;
  EXPECT_THAT(codes(fit(samples.view())),
              testing::UnorderedElementsAre("disconnected", "pin_outside_data"));
  const double rise = (freeform(15, 0) - freeform(-15, 0)).real();
  const Reconstruction pinned = fit(samples.view(), {.pins = {{-15, 0, 1}, {15, 0, 1 + rise}}});
  EXPECT_THAT(codes(pinned), IsEmpty());
  EXPECT_NEAR(pinned.surface.height(-15, 0), 1, 1e-12);
  EXPECT_NEAR(pinned.surface.height(15, 0), 1 + rise, 1e-12);
}

TEST(KnownHeights, SetThePistonAndExposeAWrongSlopeScale) {
  Samples samples = in_ring(freeform, 3000).noisy(1e-4);
  Samples probed = in_ring(freeform, 30, 5, 24, 9);
  for (double& z : probed.z) z += 7;
  const Values sigma(30, 1e-4);
  const FitOptions options{.heights = {probed.x, probed.y, probed.z, sigma}};
  const Reconstruction result = fit(samples.view(), options);
  EXPECT_THAT(codes(result), IsEmpty());
  EXPECT_NEAR(result.surface.height(0, 0), 7, 2e-4);
  const Values three = {probed.z[0] + 1e-3, probed.z[1] - 1e-3, probed.z[2]};
  const FitOptions few{
      .heights = {std::span(probed.x).first(3), std::span(probed.y).first(3), three}};
  EXPECT_THAT(codes(fit(samples.view(), few)), IsEmpty());
  for (size_t i = 0; i < samples.size(); ++i) {
    samples.dzdx[i] *= 2;
    samples.dzdy[i] *= 2;
  }
  EXPECT_THAT(warning_text(samples, "heights_disagree", options), HasSubstr("0.5"));
  EXPECT_THAT(codes(fit(samples.view(), few)), Contains("heights_disagree"));
}

TEST(KnownHeights, AFewOnAStripCountTheSameAlongEitherAxis) {
  const Samples along_x = on_grid(bicubic, 200, 5, {-25, 25, -0.2, 0.2}).noisy(1e-5);
  const Slopes along_y{along_x.y, along_x.x, along_x.dzdy, along_x.dzdx};
  const Values places = {-20, 0, 20}, zeros(3);
  const Values z = {bicubic(-20, 0).real() + 2e-3, -2e-3, bicubic(20, 0).real()};
  const Reconstruction a = fit(along_x.view(), {.heights = {places, zeros, z}});
  const Reconstruction b = fit(along_y, {.heights = {zeros, places, z}});
  EXPECT_THAT(codes(b), IsEmpty());
  EXPECT_NEAR(a.uncertainty.sigma(10, 0) / b.uncertainty.sigma(0, 10), 1, 1e-3);
  EXPECT_NEAR(a.surface.height(10, 0), b.surface.height(0, 10), 1e-7);
}

TEST(AutomaticFit, ACylindersRepeatedSlopesAreNotTakenForRounded) {
  const Truth cylinder = [](Complex, Complex y) { return conic(0, y, 70, 0); };
  const Samples samples = on_grid(cylinder, 37, 37);
  EXPECT_LT(samples.rms_error(fit(samples.view()).surface), 1e-7);
}

}  // namespace
}  // namespace sagfit::test
