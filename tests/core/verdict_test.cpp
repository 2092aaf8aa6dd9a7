#include <numbers>

#include "sagfit/io.hpp"
#include "support.hpp"

namespace sagfit::test {
namespace {

constexpr double kWaveTurn = 2 * std::numbers::pi;
constexpr Domain kPartBox{-12.5, 12.5, -12.5, 12.5};
const Prescription kAsphere{1.0 / 26, -0.8};

Samples measured(const Truth& departure, double noise, std::uint64_t seed = 1, int across = 51) {
  const Truth part = [&](Complex x, Complex y) { return conic(x, y, 26, -0.8) + departure(x, y); };
  return on_grid(part, across, across, kPartBox, 12.501).noisy(noise, seed);
}

Complex perfect(Complex, Complex) {
  return 0;
}

// A wave whose rms slope is this, after the filters of a band.
Truth wave_in_band(double slope, double length, double longest = 5, double shortest = 1.2) {
  const double passed =
      std::exp2(-std::pow(shortest / length, 2)) * (1 - std::exp2(-std::pow(longest / length, 2)));
  return [=](Complex x, Complex y) {
    return slope * std::sqrt(2) / passed * length / kWaveTurn *
           std::sin(kWaveTurn * (0.8 * x + 0.6 * y) / length);
  };
}

AnalysisOptions band_limit(double slope, double longest = 5, double shortest = 1.2) {
  return {.nominal = kAsphere,
          .zernike_terms = 0,
          .band = Band{{longest}, {shortest}},
          .tolerances = {.band_slope_rms = slope}};
}

TEST(Verdict, ABandIsTheSameWhateverTheSmoothing) {
  for (const double truth : {0.0, 5e-6}) {
    const Samples samples = measured(wave_in_band(truth, 2.2), 1e-5);
    for (const FitOptions& options : {FitOptions{},
                                      plain(50, 50),
                                      {.smoothing = 100},
                                      {.spans = Spans{16, 16}, .base = false}}) {
      const Analysis found = inspect(fit(samples.view(), options), band_limit(3e-6));
      const Check& check = found.checks.at(0);
      EXPECT_NEAR(check.value, truth, 7e-7);
      EXPECT_LT(std::abs(check.value - truth), check.error_bar);
      EXPECT_EQ(found.verdict, truth > 0 ? Verdict::fail : Verdict::pass);
    }
  }
}

TEST(Verdict, NoiseThatIsNotWhiteHidesNoRippleBeyondTheErrorBar) {
  const Samples exact = measured(wave_in_band(5e-6, 2.2), 0);
  Samples striped = exact.noisy(8e-6);
  const Values offsets = random_values(51, -1.4e-5, 1.4e-5);
  for (size_t i = 0; i < striped.size(); ++i)
    striped.dzdx[i] += offsets.at(std::lround(2 * (striped.y[i] + 12.5)));
  Samples wild = exact.noisy(8e-6);
  for (size_t i = 0; i < wild.size(); i += 47) wild.dzdy[i] += 1e-3;
  for (const Reconstruction& part : {fit(striped.view()), fit(wild.view(), {.robust = true})}) {
    const Check check = inspect(part, band_limit(1e-5)).checks.at(0);
    EXPECT_NEAR(check.value, 5e-6, check.error_bar);
  }
}

TEST(Verdict, WithoutTheResidualsABandPassesOnlyIfTheyCouldNotMatter) {
  Reconstruction part = fit(measured(wave_in_band(3e-6, 2.2), 1.5e-5).view());
  part.kept_residuals.reset();
  EXPECT_THAT(inspect(part, band_limit(2e-6)).undecided, ElementsAre("smoothed_away"));
  EXPECT_EQ(inspect(part, band_limit(5e-5)).verdict, Verdict::pass);
}

TEST(Verdict, ALargeFrameKeepsEnoughForItsBands) {
  const Samples samples = measured(wave_in_band(5e-6, 2.2), 1e-4, 1, 620);
  const Reconstruction part = fit(samples.view());
  EXPECT_NEAR(inspect(part, band_limit(3e-6)).checks.at(0).value, 5e-6, 8e-7);
  EXPECT_THAT(inspect(part, band_limit(2e-5, 1, 0.1)).undecided, ElementsAre("smoothed_away"));
}

TEST(Verdict, ASlopeThatWasSmoothedAwayDoesNotPass) {
  const auto judged = [](double ripple) {
    return inspect(fit(measured(wave_in_band(ripple, 2.2), 1e-5).view(), {.smoothing = 100}),
                   {.nominal = kAsphere, .tolerances = {.slope_rms = 4e-6}});
  };
  EXPECT_THAT(judged(5e-6).undecided, Contains("smoothed_away"));
  EXPECT_EQ(judged(0).verdict, Verdict::pass);
}

TEST(Verdict, WhatTheDataDoNotDetermineIsUndecided) {
  const Samples samples = measured(perfect, 1e-5);
  const Reconstruction part = fit(samples.view());
  const auto undecided = [](const Reconstruction& result, AnalysisOptions options) {
    options.nominal = kAsphere;
    if (!options.band && !options.tolerances.pv) options.tolerances.pv = Length{200, "nm"};
    const Analysis found = inspect(result, options);
    EXPECT_EQ(found.verdict, found.undecided.empty() ? Verdict::pass : Verdict::fail);
    return found.undecided;
  };
  EXPECT_THAT(undecided(part, {}), IsEmpty());
  EXPECT_THAT(undecided(part, {.clear_aperture = Circle{{}, 0.012}}),
              ElementsAre("aperture_too_small"));
  EXPECT_THAT(undecided(part, {.clear_aperture = Circle{{}, 14}}),
              ElementsAre("aperture_not_covered"));
  EXPECT_THAT(undecided(part, {.tolerances = {.pv = Length{200}}}), ElementsAre("loose_tolerance"));
  EXPECT_THAT(undecided(part, band_limit(2e-7)), ElementsAre("too_noisy"));
  EXPECT_THAT(undecided(part, band_limit(1e-4, 5, 0.5)), ElementsAre("band_not_resolved"));
  Samples wild = samples;
  wild.dzdx[700] += 0.01;
  EXPECT_THAT(undecided(fit(wild.view()), {}), Contains("outliers"));

  const Tolerances close{.pv = Length{1.01 * inspect(part, {.nominal = kAsphere}).pv}};
  EXPECT_THAT(undecided(part, {.tolerances = close}), IsEmpty());
  EXPECT_THAT(undecided(part, {.tolerances = close, .guard_band = true}),
              ElementsAre("near_limit"));
  EXPECT_THAT(undecided({part.surface, part.aperture}, {.guard_band = true}),
              ElementsAre("no_error_bar"));
}

TEST(Verdict, WhatWasNotSeenCannotSaveAPartThatFails) {
  const Reconstruction part =
      fit(measured([](Complex x, Complex y) { return 1e-5 * x * y; }, 1e-6).view());
  const Analysis found = inspect(
      part,
      {.clear_aperture = Circle{{}, 14}, .nominal = kAsphere, .tolerances = {.pv = Length{2e-4}}});
  EXPECT_THAT(found.undecided, IsEmpty());
  EXPECT_STREQ(verdict_word(found), "FAIL");
}

TEST(Verdict, ComaThatPassesForADecentreMeetsItsLimit) {
  // A paraboloid that is moved and tilted back is left with coma.
  const Prescription drawing{0.01, -1};
  const Truth part = [](Complex x, Complex y) {
    return conic(x, y, 100, -1) + 6e-7 * x * (x * x + y * y);
  };
  const Reconstruction result = fit(on_grid(part, 31, 31, kPartBox, 12.501).noisy(1e-6).view());
  AnalysisOptions options{.nominal = drawing,
                          .remove = Removal::sphere,
                          .align = true,
                          .tolerances = {.pv = Length{3e-4}}};
  EXPECT_THAT(codes(inspect(result, options).warnings), ElementsAre("moved_far"));
  options.tolerances.decentre = Length{0.1};
  options.tolerances.tilt = 1;
  const Analysis found = inspect(result, options);
  EXPECT_STREQ(verdict_word(found), "FAIL");
  EXPECT_NEAR(found.checks.at(1).value, 1.2, 0.08);  // 2 R^3 times the coma, to first order
  EXPECT_NEAR(found.checks.at(2).value, 1.2 / 100 * 180 / std::numbers::pi, 0.05);
  options.nominal = Prescription{0.01};
  const Truth ball = [](Complex x, Complex y) { return conic(x, y, 100, 0); };
  EXPECT_THAT(inspect(fit(on_grid(ball, 31, 31, kPartBox).noisy(1e-6).view()), options).undecided,
              ElementsAre("decentre_undetermined"));
}

TEST(Verdict, ASegmentIsFoundAtAnyTurn) {
  const AnalysisOptions options{
      .nominal = Prescription{1.0 / 400, -1}, .placement = {{-100, 0, 0}}, .align = true};
  for (const double turn : {0.3, 1.57, 2.4, 3.14, -2.0}) {
    const Truth segment = [&](Complex x, Complex y) {
      return conic(x + 100 * std::cos(turn), y + 100 * std::sin(turn), 400, -1);
    };
    const Analysis found =
        inspect(fit(on_grid(segment, 21, 21, kSquare, 25).noisy(1e-6).view()), options);
    EXPECT_LT(found.pv, 2e-5) << turn;
  }
  const Truth other = [](Complex x, Complex y) {
    return conic(x, y, 410, 0) + 5e-6 * x * (x * x - 3.0 * y * y);
  };
  EXPECT_THAT(codes(inspect(fit(on_grid(other, 21, 21, kSquare, 25).view()), options).warnings),
              Contains("no_placement_found"));
}

TEST(Verdict, AClearApertureFollowsThePart) {
  const Truth rolled_off = [](Complex x, Complex y) {
    const Complex u = x - 0.5, v = y + 0.3, beyond = std::sqrt(u * u + v * v) - 11.0;
    return conic(u, v, 26, -0.8) + (beyond.real() > 0 ? 1e-3 * beyond * beyond * beyond : 0);
  };
  const Reconstruction part = fit(on_grid(rolled_off, 61, 61, kPartBox, 12.5).noisy(1e-6).view());
  AnalysisOptions options{.clear_aperture = Circle{{}, 11}, .nominal = kAsphere, .align = true};
  EXPECT_GT(inspect(part, options).pv, 1e-4);
  options.on_part = true;
  const Analysis found = inspect(part, options);
  EXPECT_LT(found.pv, 2e-5);
  EXPECT_NEAR(found.zernike_circle.centre.x, 0.5, 0.005);
  EXPECT_NEAR(found.zernike_circle.centre.y, -0.3, 0.005);
}

TEST(Verdict, ARectangleHasItsOwnFiguresAtAnyTurn) {
  const Reconstruction tilted{
      spline_through([](Complex x, Complex) { return 1e-4 * x; }, 33, kPartBox)};
  const Analysis found = inspect(tilted, {.clear_rectangle = Rectangle{{1, 2}, {20, 4}}});
  EXPECT_NEAR(found.area, 80, 1e-6);
  EXPECT_NEAR(found.pv, 2e-3, 1e-9);
  EXPECT_NEAR(found.rms, 2e-3 / std::sqrt(12), 1e-8);
  const Analysis turned = inspect(tilted, {.clear_rectangle = Rectangle{{}, {20, 4}, 90}});
  EXPECT_NEAR(turned.pv, 4e-4, 1e-9);
  EXPECT_TRUE(turned.is_strip);
  EXPECT_NEAR(turned.tangential_slope_rms, 1e-4, 1e-12);
  EXPECT_NEAR(turned.sagittal_slope_rms, 0, 1e-12);
  EXPECT_ERROR(inspect(tilted, {.clear_rectangle = Rectangle{{40, 0}, {20, 4}}}), "holds none");
}

TEST(Verdict, IsoFiguresAreThoseOfZernikeTerms) {
  const Truth error = [](Complex x, Complex y) {
    const Complex t = (x * x + y * y) / 144.0;
    return -2e-4 * t + 1e-4 * (6.0 * t * t - 6.0 * t + 1.0) + 3e-4 * (x * x - y * y) / 144.0 +
           1e-4 * x;
  };
  const Reconstruction part{spline_through(error, 129, kPartBox)};
  const Analysis found =
      inspect(part, {.clear_aperture = Circle{{}, 12},
                     .tolerances = {.power = Length{0.7, "fr"}, .rii = Length{0.7, "fr"}},
                     .wavelength = Length{500, "nm"}});
  const Iso10110 iso = found.iso_10110.value_or(Iso10110{});
  const double round = 1e-4 / std::sqrt(5), uneven = 3e-4 / std::sqrt(6);
  EXPECT_NEAR(iso.power, -2e-4, 1e-6);
  EXPECT_NEAR(iso.rii, 1.5e-4, 1e-6);
  EXPECT_NEAR(iso.irregularity, 4e-4 + 2.375e-4, 2e-6);  // the valley is at t = 3/4
  EXPECT_NEAR(iso.rms_a, uneven, 1e-7);
  EXPECT_NEAR(iso.rms_i, std::hypot(round, uneven), 1e-7);
  EXPECT_NEAR(iso.rms_t, std::hypot(round, uneven, 2e-4 / std::sqrt(12)), 1e-7);
  EXPECT_DOUBLE_EQ(found.checks.at(0).limit, 1.75e-4);
  EXPECT_FALSE(found.checks.at(0).passes);
  EXPECT_TRUE(found.checks.at(1).passes);
  EXPECT_ERROR(inspect(part, {.tolerances = {.power = Length{1, "fr"}}}), "needs the wavelength");
}

TEST(Verdict, ARoundLensOnACoarseGridHasOnlyRoundTerms) {
  const Truth lens = [](Complex x, Complex y) {
    return 0.01 * std::pow((x * x + y * y) / 156.0, 4);
  };
  const Analysis found = inspect(fit(on_grid(lens, 21, 21, kPartBox, 12.501).view()));
  for (const ZernikeTerm& term : found.zernike)
    EXPECT_LT(term.m == 0 ? 0 : std::abs(term.coefficient), 1e-7) << term.index;
  EXPECT_NEAR(found.zernike_residual_rms, 3.8e-4, 4e-5);  // of the orders 6 and 8
}

TEST(Verdict, TheSpectraOfAStripHoldItsVariance) {
  const Truth wave = [](Complex x, Complex) { return 3e-6 * std::sin(kWaveTurn * x / 20.0); };
  const Analysis found = inspect({spline_through(wave, 201, {-120, 120, -8, 8})},
                                 {.zernike_terms = 0, .spectrum = true});
  const auto variance = [](const Spectrum& s, bool has_rings) {
    double sum = 0;
    for (size_t k = 0; k < s.density.size(); ++k)
      sum += (has_rings ? kWaveTurn * s.frequency[k] : 1) * s.density[k];
    return sum * (s.frequency[1] - s.frequency[0]);
  };
  EXPECT_NEAR(variance(found.spectrum_x, false), 4.5e-12, 1e-13);
  EXPECT_NEAR(variance(found.spectrum, true), 4.5e-12, 5e-13);
  EXPECT_LT(variance(found.spectrum_y, false), 1e-16);
  const Spectrum& along = found.spectrum_x;
  EXPECT_NEAR(along.frequency[std::ranges::max_element(along.density) - along.density.begin()],
              0.05, 0.003);
}

TEST(Verdict, LowWeightsHideNoRipple) {
  const Truth wave = wave_in_band(6e-5, 2.2);
  const Truth on_one_side = [&](Complex x, Complex y) { return wave(x, y) / (1.0 + std::exp(-x)); };
  const Samples exact = measured(on_one_side, 0), loud = exact.noisy(1e-4, 2);
  Samples samples = exact.noisy(1e-6);
  Values weights(samples.size(), 1);
  for (size_t i = 0; i < samples.size(); ++i) {
    if (samples.x[i] < 0) continue;
    samples.dzdx[i] = loud.dzdx[i];
    samples.dzdy[i] = loud.dzdy[i];
    weights[i] = 1e-4;
  }
  const Reconstruction part =
      fit({samples.x, samples.y, samples.dzdx, samples.dzdy, weights, weights});
  const Check check = inspect(part, band_limit(2e-5)).checks.at(0);
  EXPECT_NEAR(check.value, 6e-5 * std::sqrt(0.45), check.error_bar);
  EXPECT_FALSE(check.passes);
  EXPECT_EQ(inspect(part, {.nominal = kAsphere, .tolerances = {.slope_rms = 3e-5}}).verdict,
            Verdict::fail);
}

TEST(Verdict, LinesThatAreFarApartResolveNoFineBand) {
  const Truth lens = [](Complex x, Complex y) { return conic(x, y, 26, -0.8); };
  const Reconstruction part = fit(on_grid(lens, 200, 21, kPartBox, 12.501).noisy(1e-6).view());
  EXPECT_THAT(inspect(part, band_limit(1e-5, 5, 1.2)).undecided, ElementsAre("band_not_resolved"));
  EXPECT_THAT(inspect(part, band_limit(1e-5, 8, 3)).undecided, IsEmpty());
  EXPECT_THAT(inspect(part, band_limit(1e-5, 8000, 3000)).undecided,
              ElementsAre("band_not_resolved"));
}

}  // namespace
}  // namespace sagfit::test
