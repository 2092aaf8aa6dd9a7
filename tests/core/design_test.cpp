#include "support.hpp"

namespace sagfit::test {
namespace {

std::vector<LandingTarget> beam_to(const System& system,
                                   const std::function<Vec2(double, double)>& landing) {
  const Samples beam = on_grid(freeform, 25, 25, {-12, 12, -12, 12});
  std::vector<LandingTarget> targets(beam.size());
  for (size_t i = 0; i < beam.size(); ++i) {
    targets[i] = {system.source.launch(beam.x[i], beam.y[i]), landing(beam.x[i], beam.y[i])};
  }
  return targets;
}

System lens_system() {
  return {{Source::Kind::collimated, {0, 0, -20}, {0, 0, 1}, 1.5},
          {{.index = 1}, {.position = {0, 0, 100}}}};
}

Vec2 focus(double /*x*/, double /*y*/) {
  return {};
}

TEST(Design, FindsTheStigmaticHyperboloid) {
  const Design design = design_surface(lens_system(), 0, beam_to(lens_system(), focus));
  EXPECT_TRUE(design.reached);
  const Samples truth = scattered([](Complex x, Complex y) { return conic(x, y, -50, -2.25); }, 200,
                                  {-12, 12, -12, 12});
  EXPECT_LT(largest_difference(heights(design.lens.surface, truth), truth.z), 5e-6);
}

TEST(Design, FindsTheParaboloidMirror) {
  const System system{{Source::Kind::collimated, {0, 0, -80}},
                      {{.mirror = true}, {.position = {0, 0, -50}}}};
  const Design design = design_surface(system, 0, beam_to(system, focus));
  EXPECT_NEAR(design.lens.surface.height(10, 5), -125.0 / 200, 1e-8);
}

TEST(Design, SaysWhenNoSmoothSurfaceReachesTheTargets) {
  const auto twisted = [](double x, double y) { return Vec2{x / 2 - 0.01 * y, y / 2 + 0.01 * x}; };
  const Design design = design_surface(lens_system(), 0, beam_to(lens_system(), twisted));
  EXPECT_FALSE(design.reached);
  EXPECT_THAT(codes(design.lens), Contains("targets_not_reached"));
  EXPECT_NEAR(design.passes[design.best_pass].rms, 0.1, 0.02);
}

TEST(Design, FailsOnATargetThatGlassCannotReach) {
  const auto wide = [](double x, double y) { return Vec2{40 * x, 40 * y}; };
  EXPECT_ERROR(design_surface(lens_system(), 0, beam_to(lens_system(), wide)), "sample 0");
}

// Rays of a beam on a grid within a circle of radius 5, sent to scale(r^2) times their offset.
std::vector<LandingTarget> scaled_beam(const Samples& beam,
                                       const std::function<double(double)>& scale) {
  std::vector<LandingTarget> targets;
  for (size_t i = 0; i < beam.size(); ++i) {
    const double factor = scale(beam.x[i] * beam.x[i] + beam.y[i] * beam.y[i]);
    targets.push_back({lens_system().source.launch(beam.x[i], beam.y[i]),
                       {factor * beam.x[i], factor * beam.y[i]}});
  }
  return targets;
}

TEST(Design, EstimatesTheErrorBetweenItsTargetsAndWarnsOfIt) {
  const auto scale = [](double r2) { return 1 + 1 / (1 + r2 / 2); };
  for (const int across : {7, 25}) {
    const Samples beam = on_grid(freeform, across, across, {-5, 5, -5, 5}, 5);
    const Design design = design_surface(lens_system(), 0, scaled_beam(beam, scale));
    System built = lens_system();
    built.elements[0].shape = design.lens.surface;
    const Tracer tracer(built);
    double squares = 0;
    for (const auto& [ray, landing] : scaled_beam(in_ring(freeform, 400, 0, 4.4), scale)) {
      const Vec3 at = tracer.trace(ray).ray.position;
      squares += std::pow(std::hypot(at.x - landing.x, at.y - landing.y), 2) / 400;
    }
    const double estimate = design.lens.summary.landing.value_or(Landing{}).between_targets;
    EXPECT_TRUE(design.reached) << across;
    EXPECT_THAT(estimate / std::sqrt(squares), testing::AllOf(testing::Gt(0.5), testing::Lt(100)))
        << across;
    EXPECT_EQ(codes(design.lens), across == 7 ? std::vector<std::string>{"error_between_targets"}
                                              : std::vector<std::string>{});
  }
}

// A point source in glass, 10 below a flat start, and rays out to `sine` that land on a far plane.
Design dome_for(double sine, const std::function<double(double)>& landing_over_sine) {
  const System system{{.index = 1.5},
                      {{.position = {0, 0, 10}, .index = 1}, {.position = {0, 0, 100}}}};
  const Samples fan = on_grid(freeform, 15, 15, {-sine, sine, -sine, sine}, 1.000001 * sine);
  std::vector<LandingTarget> targets;
  for (size_t i = 0; i < fan.size(); ++i) {
    const double factor = landing_over_sine(std::hypot(fan.x[i], fan.y[i]));
    targets.push_back(
        {system.source.launch(fan.x[i], fan.y[i]), {factor * fan.x[i], factor * fan.y[i]}});
  }
  return design_surface(system, 0, targets);
}

TEST(Design, FindsASteepDomeFromAFlatStart) {
  // Rays that go straight on ask for the sphere round the source.
  const Design design =
      dome_for(std::sin(1.1), [](double sine) { return 100 / std::sqrt(1 - sine * sine); });
  EXPECT_TRUE(design.reached);
  EXPECT_THAT(codes(design.lens), IsEmpty());
  EXPECT_NEAR(design.lens.surface.height(0, 8), -4, 1e-6);
}

TEST(Design, NamesTheRayForWhichTheSurfaceWouldOverhang) {
  EXPECT_THAT(
      error_of([] { dome_for(std::sin(1.05), [](double) { return 55; }); }),
      testing::AllOf(HasSubstr("sample "), HasSubstr("overhang"), Not(HasSubstr("robust"))));
}

TEST(Design, SaysWhenASurfaceLiesBehindTheRay) {
  System thin = lens_system();
  thin.elements[0].shape = Prescription{-1.0 / 30};
  thin.elements.insert(thin.elements.begin(), Element{.position = {0, 0, -1}});
  EXPECT_ERROR(design_surface(thin, 1, beam_to(thin, focus)), "it crosses surface 1 there");
  System upside_down = lens_system();
  upside_down.source.position.z = 20;
  EXPECT_ERROR(design_surface(upside_down, 0, beam_to(upside_down, focus)),
               "surface 1 lies behind the ray, by 20");
}

TEST(Analysis, GivesClosedFormStatistics) {
  const Surface bowl =
      spline_through([](Complex x, Complex y) { return 0.001 * (x * x + y * y) + 0.01 * x; }, 6);
  AnalysisOptions options{.clear_aperture = Circle{{}, 20}, .remove = Removal::tilt};
  const Analysis analysis = analyze(bowl, Aperture(kSquare), options);
  EXPECT_NEAR(analysis.pv, 0.4, 1e-4);
  EXPECT_NEAR(analysis.rms, 0.4 / std::sqrt(12), 1e-5);
  EXPECT_NEAR(analysis.slope_rms, 0.04 / std::sqrt(2), 1e-6);
  EXPECT_NEAR(analysis.area, 400 * std::numbers::pi, 0.1);
  EXPECT_NEAR(analysis.zernike[1].coefficient, 0.1, 1e-12);
  EXPECT_NEAR(analysis.zernike[3].coefficient, 0.2 / std::sqrt(3), 1e-12);
  options.remove = Removal::power;
  EXPECT_LT(analyze(bowl, Aperture(kSquare), options).pv, 1e-12);
}

TEST(Analysis, RecoversADecentredConicAndItsDepartureFromANominal) {
  const Surface lens =
      spline_through([](Complex x, Complex y) { return conic(x - 2.0, y, -80, -0.6) + 1.0; }, 120);
  const BestFit best = analyze(lens, Aperture(kSquare)).conic;
  EXPECT_NEAR(best.radius, -80, 1e-5);
  EXPECT_NEAR(best.conic, -0.6, 1e-6);
  EXPECT_NEAR(best.vertex.x, 2, 1e-6);
  const Surface ball = spline_through([](Complex x, Complex y) { return conic(x, y, 70, 0); }, 120);
  EXPECT_LT(analyze(ball, Aperture(kSquare), {.remove = Removal::sphere}).pv, 1e-7);
  EXPECT_LT(analyze(ball, Aperture(kSquare), {.nominal = Prescription{1.0 / 70}}).pv, 1e-7);
  EXPECT_EQ(analyze(ball, Aperture(kSquare), {.nominal = ball}).pv, 0);
}

TEST(Analysis, UsesOnlyTheMeasuredAperture) {
  const Reconstruction result = fit(in_ring(freeform, 30000, 10).view(), plain(12, 12));
  EXPECT_NEAR(analyze(result.surface, result.aperture).area / std::numbers::pi, 525, 12);
  const Analysis wide =
      analyze(result.surface, result.aperture, {.clear_aperture = Circle{{}, 20}});
  EXPECT_THAT(codes(wide.warnings), Contains("aperture_not_covered"));
}

TEST(Analysis, FringeTerm37IsZemaxs) {
  const Analysis analysis = analyze(spline_through(bicubic, 5), Aperture(kSquare),
                                    {.scheme = ZernikeScheme::fringe, .zernike_terms = 37});
  EXPECT_EQ(analysis.zernike.back().n, 12);
  EXPECT_EQ(analysis.zernike.back().m, 0);
}

}  // namespace
}  // namespace sagfit::test
