#include "simulation/instruments.hpp"
#include "support.hpp"

namespace sagfit::test {
namespace {

constexpr double kGlass = 1.5;
constexpr Vec3 kDetector{1, -2, 40};
constexpr Interface kMirror{.mirror = true};

Complex made_lens(Complex x, Complex y) {
  return conic(x, y, -60, -2) + 1e-3 * std::sin(x / 8.0) * std::cos(y / 9.0);
}

Complex made_mirror(Complex x, Complex y) {
  return conic(x, y, 200, -1) + 1e-3 * std::sin(x / 8.0) * std::cos(y / 9.0);
}

System hartmann_stand(double degrees, double radius = -60) {
  return {{Source::Kind::collimated},
          {{.position = {0, 0, -12}, .index = kGlass},
           {.shape = Prescription{1 / radius, -2}, .index = 1},
           {.position = kDetector, .tilt = {degrees, 0, 0}}}};
}

double worst_error(const Reconstruction& result, const Samples& truth) {
  return largest_difference(heights(result.surface, truth), truth.z);
}

const Samples& lens_samples() {
  static const Samples samples = on_grid(made_lens, 31, 31, kSquare, 25.001);
  return samples;
}

TEST(Measure, FindsALensFromItsDrawingOrFromAPlane) {
  const std::vector<Spot> spots = hartmann_spots(lens_samples(), kGlass, kDetector, 20, 0);
  for (const double radius : {-60.0, HUGE_VAL}) {
    const Measurement found = measure_surface(hartmann_stand(20, radius), 1, spots);
    EXPECT_LT(worst_error(found.fit, lens_samples()), 2e-6) << radius;
    EXPECT_THAT(codes(found.fit), IsEmpty());
  }
}

TEST(Measure, TakesNoiseAsNoiseAndLeavesBadSpotsOut) {
  constexpr double kNoise = 1e-3;
  std::vector<Spot> spots = hartmann_spots(lens_samples(), kGlass, kDetector, 20, kNoise);
  spots[100].position.x = kMissing;
  spots[200] = {spots[200].ray, {9, 9}, {0, 0}};
  spots[300].position.y += 0.2;
  const Measurement found = measure_surface(hartmann_stand(20), 1, spots, {.robust = true});
  const FitSummary& summary = found.fit.summary;
  EXPECT_THAT(codes(found.fit), IsEmpty());
  EXPECT_EQ(summary.samples_skipped, 2);
  EXPECT_EQ(found.residuals.weight[300], 0);
  EXPECT_NEAR(found.spot_residuals[300].y, 0.2, 0.005);
  EXPECT_NEAR(summary.rays.value_or(RayFigures{}).landing_error_rms, std::sqrt(2) * kNoise,
              0.1 * kNoise);
  EXPECT_LT(worst_error(found.fit, lens_samples()), 3e-4);
}

TEST(Measure, SeesThroughAFoldAndAWindow) {
  const Prescription truth{.curvature = 1.0 / 400, .terms = {{1, 1, 2e-5}, {3, 0, 1e-6}}};
  System system{{Source::Kind::collimated, {0, 0, -50}},
                {{.shape = truth, .mirror = true, .tilt = {45, 0, 10}},
                 {.position = {0, 30, 0}, .index = kGlass, .tilt = {-85, 0, 0}},
                 {.position = {0, 70, 0}, .tilt = {-90, 0, 0}}}};
  const Samples beam = on_grid(freeform, 15, 15, {-8, 8, -8, 8});
  std::vector<Spot> spots;
  for (size_t i = 0; i < beam.size(); ++i) {
    const Ray ray = system.source.launch(beam.x[i], beam.y[i]);
    const Vec3 landing = Tracer(system).trace(ray).ray.position;
    spots.push_back(
        {ray, {landing.x + 1e-5 * std::sin(1e3 * static_cast<double>(i * i)), -landing.z}});
  }
  system.elements[0].shape = Prescription{};
  const Measurement found = measure_surface(system, 0, spots);
  EXPECT_NEAR(found.fit.surface.height(5, -6), sag(truth, 5, -6), 1e-6);
  EXPECT_NEAR(found.fit.summary.rays.value_or(RayFigures{}).landing_error_rms, 1e-5 / std::sqrt(2),
              1e-6);
}

TEST(Measure, NamesAFlippedOrTurnedDetector) {
  const std::vector<Spot> right = hartmann_spots(lens_samples(), kGlass, kDetector, 0, 1e-4);
  const auto said = [&](double radius, Complex factor, bool flips) {
    std::vector<Spot> spots = right;
    for (Spot& spot : spots) {
      const Complex p =
          factor * Complex(spot.position.x, flips ? -spot.position.y : spot.position.y);
      spot.position = {p.real(), p.imag()};
    }
    std::string text;
    const std::string error = error_of([&] {
      for (const Warning& w :
           measure_surface(hartmann_stand(0, radius), 1, spots).fit.summary.warnings)
        text += w.message;
    });
    return text + error;
  };
  EXPECT_THAT(said(-60, 1, true), HasSubstr("Negating spot_y explains it"));
  EXPECT_THAT(said(-60, -1, false), HasSubstr("Negating spot_x and spot_y"));
  EXPECT_THAT(said(-60, std::polar(1.0, 0.05), false), HasSubstr("by -2.8"));
  EXPECT_THAT(said(HUGE_VAL, {0, 1}, true), HasSubstr("Swapping spot_x and spot_y"));
}

TEST(Measure, WarnsOfAWrongSetUp) {
  std::vector<Spot> spots = hartmann_spots(lens_samples(), kGlass, kDetector, 20, 1e-3);
  EXPECT_THAT(codes(measure_surface(hartmann_stand(10), 1, spots).fit), Contains("not_integrable"));
  std::vector<Sighting> seen =
      deflectometry(on_grid(made_mirror, 21, 21), {-80, 0, 150}, 140, kMirror, 1e-3);
  for (Sighting& sighting : seen) sighting.point.y *= -1;
  EXPECT_THAT(codes(measure_surface(seen, kMirror, {.pins = {{0, 0, 0}}}).fit),
              Contains("not_integrable"));
  for (Spot& spot : spots) spot.position = {1e3 * spot.position.x, 1e3 * spot.position.y};
  EXPECT_ERROR(measure_surface(hartmann_stand(20), 1, spots), "units");
}

TEST(Measure, FindsALoneSurfaceFromPointsOnAScreen) {
  const Samples part = on_grid(made_mirror, 71, 71);
  for (const auto& [sides, screen] : {std::pair{kMirror, 80.0}, {Interface{1, kGlass}, -80.0}}) {
    const std::vector<Sighting> seen = deflectometry(part, {30, 10, 120}, screen, sides, 0);
    const Measurement found =
        measure_surface(seen, sides, {.pins = {{0, 0, 0}}, .domain = Domain{-26, 26, -26, 26}});
    EXPECT_LT(worst_error(found.fit, part), 1e-6);
  }
  EXPECT_ERROR(measure_surface(deflectometry(part, {0, 0, 99}, 80, kMirror, 0), kMirror, {}),
               "--pin");
}

// With the camera at a and the screen at b, a flat that is taken to be d nearer seems to have the
// curvature -d / (a b), by the mirror equation.
TEST(Measure, TellsHowThePinnedDistanceChangesThePower) {
  const Samples flat = on_grid([](Complex x, Complex) { return 0.0 * x; }, 21, 21, {-5, 5, -5, 5});
  const std::vector<Sighting> seen = deflectometry(flat, {0, 0, 300}, 200, kMirror, 0);
  const RayFigures figures =
      measure_surface(seen, kMirror, {.pins = {{0, 0, 0}}}).fit.summary.rays.value_or(RayFigures{});
  const Surface raised = measure_surface(seen, kMirror, {.pins = {{0, 0, 0.1}}}).fit.surface;
  EXPECT_NEAR(figures.power_per_distance * 300 * 200, -1, 0.01);
  EXPECT_NEAR(raised.at(0, 0).d2zdx2, 0.1 * figures.power_per_distance, 2e-8);
}

// Spots are as noisy on a near screen as on a far one, so the near ones give far worse slopes.
TEST(Measure, WeighsEachSlopeByItsLeverArm) {
  const Samples part = on_grid(made_mirror, 41, 41);
  std::vector<Sighting> seen = deflectometry(part, {0, 0, 300}, 2000, kMirror, 1e-2);
  const std::vector<Sighting> near = deflectometry(part, {0, 0, 300}, 20, kMirror, 1e-2);
  for (size_t i = 1; i < seen.size(); i += 2) seen[i] = near[i];
  const Reconstruction result =
      measure_surface(seen, kMirror, {.pins = {{0, 0, 0}}, .domain = Domain{-26, 26, -26, 26}}).fit;
  EXPECT_LT(worst_error(result, part), 3e-5);
  EXPECT_THAT(codes(result), IsEmpty());
}

TEST(Measure, DesignTakesWeightsAndRejectsOutliers) {
  std::vector<LandingTarget> targets;
  for (const Spot& spot :
       hartmann_spots(on_grid(made_lens, 15, 15, kSquare, 25.001), kGlass, kDetector, 0, 1e-5))
    targets.push_back({spot.ray, {spot.position.x + kDetector.x, spot.position.y + kDetector.y}});
  std::vector<LandingTarget> flipped = targets;
  targets[50].landing.x = kMissing;
  targets[90].landing.x += 0.3;
  DesignOptions options{.fit = {.robust = true}, .weights = Values(targets.size(), 1)};
  options.weights[50] = 0;
  const Design design = design_surface(hartmann_stand(0), 1, targets, options);
  EXPECT_TRUE(design.reached);
  EXPECT_EQ(design.lens.summary.samples_skipped, 1);
  EXPECT_NEAR(design.errors.at(90).x, -0.3, 1e-3);
  for (LandingTarget& target : flipped) target.landing.y *= -1;
  EXPECT_ERROR(design_surface(hartmann_stand(0), 1, flipped), "Negating target_y");
}

// Over a width w, the mean of cos(k x) is sinc(k w / 2) times its value at the centre.
TEST(Lenslets, MeansAreNotTakenAsPointSlopes) {
  constexpr double kWidth = 2.5, kWave = 0.3;
  const auto wave = [&](Complex x, Complex y) {
    return 1e-3 * std::sin(kWave * x) * std::cos(kWave * y);
  };
  const Samples truth = on_grid(wave, 21, 21);
  Samples means = truth;
  const double sinc = std::sin(kWave * kWidth / 2) / (kWave * kWidth / 2);
  for (Values* slopes : {&means.dzdx, &means.dzdy}) {
    for (double& slope : *slopes) slope *= sinc * sinc;
  }
  const Reconstruction result = fit(means.view(), {.lenslet = kWidth});
  EXPECT_GT(worst_error(fit(means.view()), truth), 4e-5);
  EXPECT_LT(worst_error(result, truth), 8e-6);
  EXPECT_LT(std::abs(slope_residuals(result, means.view()).dzdx[220]), 1e-6);
  const Reconstruction planned =
      Plan(means.view(), {.lenslet = kWidth}).fit(means.dzdx, means.dzdy);
  EXPECT_LT(worst_error(planned, truth), 8e-6);
  EXPECT_EQ(planned.summary.lenslet, kWidth);
}

}  // namespace
}  // namespace sagfit::test
