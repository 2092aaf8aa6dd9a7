// Designs from a flat, for each kind of target, against the conics that answer them.

#include "support.hpp"

namespace sagfit::test {
namespace {

using TargetKind = RayTarget::Kind;

std::vector<RayTarget> cone_along(const Source& source, double sine, Vec3 leaving) {
  const Samples fan = on_grid(freeform, 14, 14, {-sine, sine, -sine, sine}, sine);
  std::vector<RayTarget> targets;
  for (size_t i = 0; i < fan.size(); ++i)
    targets.push_back({TargetKind::direction, source.launch(fan.x[i], fan.y[i]), leaving});
  return targets;
}

System collimator_stand() {
  return {{.position = {0, 0, -15}}, {{.index = 1.6}, {.position = {0, 0, 90}}}};
}

TEST(DesignTargets, ACollimatorNearItsAsymptoteIsFoundFromAFlat) {
  const System system = collimator_stand();
  const Design design = design_surface(system, 0, cone_along(system.source, 0.65, {0, 0, 1}));
  EXPECT_TRUE(design.reached);
  EXPECT_NEAR(design.lens.surface.height(0, 16), conic(0.0, 16.0, 9, -2.56).real(), 1e-5);
  for (size_t k = 1; k < design.passes.size(); ++k) EXPECT_EQ(design.passes[k].lost, 0);
  EXPECT_THAT(design.remarks.at(design.best_pass), HasSubstr("saved"));
}

TEST(DesignTargets, ADeepReflectorTakesRaysThatNeverMeetTheFlat) {
  const System system{{.position = {0, 0, -5}}, {{.mirror = true}, {.position = {0, 0, -80}}}};
  const Samples mirror = on_grid(freeform, 15, 15, {-20, 20, -20, 20}, 20.001);
  std::vector<RayTarget> targets;
  for (size_t i = 0; i < mirror.size(); ++i) {
    const double x = mirror.x[i], y = mirror.y[i];
    targets.push_back(
        {TargetKind::direction, {{0, 0, -5}, {x, y, 5 - (x * x + y * y) / 20}}, {0, 0, -1}});
  }
  const Design design = design_surface(system, 0, targets);
  EXPECT_GT(design.passes[0].lost, 100);
  EXPECT_NEAR(design.lens.surface.height(12, 14), -17, 1e-6);
}

TEST(DesignTargets, ALooseToleranceTakesFewerSpans) {
  const System system = collimator_stand();
  const std::vector<RayTarget> targets = cone_along(system.source, 0.5, {0, 0, 1});
  const Design loose = design_surface(system, 0, targets, {.tolerance = 0.05});
  EXPECT_TRUE(loose.reached);
  EXPECT_LE(4 * loose.lens.summary.spans.x,
            design_surface(system, 0, targets).lens.summary.spans.x);
}

// A beam along z meets a mirror at 45 degrees, and then the wall y = 80.
System wall_stand() {
  return {{Source::Kind::collimated, {0, 0, -40}},
          {{.mirror = true, .tilt = {45, 0, 0}}, {.position = {0, 80, 0}, .tilt = {90, 0, 0}}}};
}

std::vector<RayTarget> beam_for(TargetKind kind, Vec3 wanted) {
  const Samples beam = on_grid(freeform, 11, 11, {-5, 5, -5, 5});
  std::vector<RayTarget> targets;
  for (size_t i = 0; i < beam.size(); ++i)
    targets.push_back({kind, wall_stand().source.launch(beam.x[i], beam.y[i]), wanted});
  return targets;
}

TEST(DesignTargets, AFocusOnAWallIsAPointInSpaceOrInTheWallsAxes) {
  for (const auto& targets :
       {beam_for(TargetKind::point, {2, 80, 7}), beam_for(TargetKind::own_point, {2, 7, 0})}) {
    const Design design = design_surface(wall_stand(), 0, targets);
    EXPECT_THAT(codes(design.lens), IsEmpty());
    // The flat sends a square of 11 x 11 rays, 1 apart, to the wall's centre.
    EXPECT_NEAR(design.passes[0].rms, std::sqrt(20 + 4 + 49), 1e-9);
    System built = wall_stand();
    built.elements[0].shape = design.lens.surface;
    const Vec3 at = Tracer(built).trace(built.source.launch(3.3, -2.6)).ray.position;
    EXPECT_NEAR(std::hypot(at.x - 2, at.z - 7), 0, 1e-4);
  }
}

TEST(DesignTargets, XAndYAloneAreRefusedOnAWall) {
  std::vector<LandingTarget> targets;
  for (const RayTarget& target : beam_for(TargetKind::point, {}))
    targets.push_back({target.ray, {0, 80}});
  EXPECT_ERROR(design_surface(wall_stand(), 0, targets), "do not name a point");
}

TEST(DesignTargets, APointOffTheLastSurfaceIsMetAndNamed) {
  const Design design = design_surface(wall_stand(), 0, beam_for(TargetKind::point, {0, 160, 0}));
  EXPECT_THAT(codes(design.lens), testing::ElementsAre("targets_off_surface"));
  System built = wall_stand();
  built.elements[0].shape = design.lens.surface;
  built.elements[1].position.y = 160;
  const Vec3 at = Tracer(built).trace(built.source.launch(3.3, -2.6)).ray.position;
  EXPECT_NEAR(std::hypot(at.x, at.z), 0, 1e-4);
}

TEST(DesignTargets, RejectedPassesSayWhy) {
  const System system{{Source::Kind::collimated, {0, 0, -20}},
                      {{.index = 1.5}, {.position = {0, 0, 60}}}};
  const Samples beam = scattered(freeform, 150, {-4, 4, -4, 4});
  const Values noise = random_values(300, -0.01, 0.01);
  std::vector<LandingTarget> targets;
  for (size_t i = 0; i < beam.size(); ++i)
    targets.push_back(
        {system.source.launch(beam.x[i], beam.y[i]), {noise[2 * i], noise[2 * i + 1]}});
  const Design design = design_surface(system, 0, targets);
  EXPECT_FALSE(design.reached);
  EXPECT_THAT(design.remarks.back(), HasSubstr("rejected: forced through the targets"));
}

TEST(DesignTargets, AStopInALaterPassReachesTheCallerAsItIs) {
  const System system = collimator_stand();
  const std::vector<RayTarget> targets = cone_along(system.source, 0.4, {0, 0.05, 1});
  int calls = 0, last = -1;
  DesignOptions options;
  options.fit.progress = [&](std::string_view) {
    if (++calls == last) throw Error("enough");
  };
  design_surface(system, 0, targets, options);
  const int total = calls;
  for (const int stop : {total / 2, total}) {
    calls = 0;
    last = stop;
    EXPECT_EQ(error_of([&] { design_surface(system, 0, targets, options); }), "enough");
  }
}

// An LED in glass, 10 below the vertex, with no rays within 35 degrees of the axis.
Design annular_dome(const std::function<double(double)>& leaving_angle) {
  const System system{{.position = {0, 0, -10}, .index = 1.5},
                      {{.index = 1}, {.position = {0, 0, 90}}}};
  std::vector<RayTarget> targets;
  for (int ring = 0; ring < 8; ++ring) {
    for (int k = 0; k < 30; ++k) {
      const auto along = [turn = (k + 0.5 * ring) * std::numbers::pi / 15](double angle) {
        return Vec3{std::sin(angle) * std::cos(turn), std::sin(angle) * std::sin(turn),
                    std::cos(angle)};
      };
      const double angle = 0.61 + 0.05 * ring;
      targets.push_back(
          {TargetKind::direction, {{0, 0, -10}, along(angle)}, along(leaving_angle(angle))});
    }
  }
  return design_surface(system, 0, targets, {.tolerance = 1e-3});
}

TEST(DesignTargets, ABeamWithAHoleConverges) {
  const Design sphere = annular_dome([](double angle) { return angle; });
  EXPECT_NEAR(sphere.lens.surface.height(0, 8), -4, 1e-5);
  EXPECT_TRUE(annular_dome([](double angle) { return angle - 0.2 * angle * angle; }).reached);
}

}  // namespace
}  // namespace sagfit::test
