#include "support.hpp"

namespace sagfit::test {
namespace {

using Vectors = std::vector<Vec3>;

TEST(Snell, APrismHasTheSlopeOfItsWedge) {
  const double wedge = 0.3;
  const double turn = std::asin(1.5 * std::sin(wedge)) - wedge;
  const Vectors up = {{0, 0, 2}};
  EXPECT_NEAR(slopes_from_rays(up, Vectors{{std::sin(turn), 0, std::cos(turn)}}, {1.5, 1})[0].x,
              std::tan(wedge), 1e-15);
  EXPECT_NEAR(slopes_from_rays(up, Vectors{{0, 1, 0}}, {.mirror = true})[0].y, 1, 1e-15);
  EXPECT_EQ(slopes_from_normals(Vectors{{1, -2, -4}})[0].y, -0.5);
}

TEST(Snell, NamesTheRayThatNoSurfaceCouldMake) {
  const Vectors up(2, {0, 0, 1});
  EXPECT_ERROR(slopes_from_rays(up, Vectors{{0, 0, 1}, {1, 0, 0.2}}, {1.5, 1}), "sample 1");
  EXPECT_ERROR(slopes_from_rays(up, Vectors(2), {1.5, 1}), "zero");
  EXPECT_ERROR(slopes_from_normals(Vectors{{1, 0, 0}}), "grazing");
}

TEST(Trace, AHyperbolicLensIsStigmatic) {
  const Truth hyperboloid = [](Complex x, Complex y) { return conic(x, y, -50, -2.25); };
  for (const Shape& shape :
       {Shape(Prescription{-1.0 / 50, -2.25}), Shape(spline_through(hyperboloid, 201))}) {
    const System system{{Source::Kind::collimated, {0, 0, -30}},
                        {{.position = {0, 0, -20}, .index = 1.5},
                         {.shape = shape, .index = 1},
                         {.position = {0, 0, 100}}}};
    const Samples beam = in_ring(freeform, 200);
    std::vector<Ray> rays(beam.size());
    for (size_t i = 0; i < rays.size(); ++i) rays[i] = system.source.launch(beam.x[i], beam.y[i]);
    std::vector<TracedRay> results(rays.size());
    Tracer(system).trace(rays, results);
    for (const TracedRay& traced : results) {
      EXPECT_LT(std::hypot(traced.ray.position.x, traced.ray.position.y), 1e-6);
      EXPECT_NEAR(traced.optical_path, 140, 1e-7);
      EXPECT_EQ(traced.element, 2);
    }
  }
}

TEST(Trace, MissAndTotalReflectionAreOutcomes) {
  const Tracer tracer(System{{.index = 1.5}, {{.shape = spline_through(bicubic, 5), .index = 1}}});
  const std::vector<Ray> rays = {{{25, -25, -9}, {0, 0, 1}},
                                 {{25.0001, 0, -9}, {0, 0, 1}},
                                 {{0, 0, 9}, {0, 0, 1}},
                                 {{-5, 0, -1}, {5, 0, 1}}};
  std::vector<TracedRay> results(rays.size());
  tracer.trace(rays, results);
  const std::vector expected = {Outcome::ok, Outcome::miss, Outcome::miss,
                                Outcome::total_internal_reflection};
  for (size_t i = 0; i < rays.size(); ++i) {
    EXPECT_EQ(results[i].outcome, expected[i]) << i;
    EXPECT_EQ(tracer.trace(rays[i]).outcome, expected[i]) << i;
  }
}

TEST(Trace, AParaboloidIsTheSameAsAConicAPolynomialAndAnAsphere) {
  const Tracer conic_form(System{{}, {{.shape = Prescription{0.04, -1}, .semi_diameter = 60}}});
  for (const Element& other :
       {Element{.shape = Prescription{.terms = {{2, 0, 0.02}, {0, 2, 0.02}}}},
        Element{.shape = Prescription{0.04, -1, {1e-20}}, .semi_diameter = 60}}) {
    for (const Ray& ray : std::vector<Ray>{{{0, 0, 12.5}, {1, 0, 0}},
                                           {{0, 0, 12.5}, {0.96, 0, 0.28}},
                                           {{-30, 0, 12}, {0.96, 0, -0.28}}}) {
      EXPECT_NEAR(Tracer(System{{}, {other}}).trace(ray).optical_path,
                  conic_form.trace(ray).optical_path, 1e-10);
    }
  }
}

TEST(Trace, APolynomialMeetsARayThatBarelyCutsIt) {
  for (const Prescription& bowl : {Prescription{.terms = {{2, 0, 0.02}, {0, 2, 0.02}}},
                                   Prescription{0.02, -1, {}, {{2, 0, 0.01}, {0, 2, 0.01}}}}) {
    const Tracer tracer(System{{}, {{.shape = bowl, .semi_diameter = 60}}});
    for (const double start : random_values(20, -55, -45)) {
      // At y = 20 the bowl is z = 8 + 0.02 x^2.
      for (const double depth : {1e-3, 1e-7}) {
        EXPECT_NEAR(tracer.trace({{start, 20, 8 + depth}, {1, 0, 0}}).ray.position.x,
                    -std::sqrt(depth / 0.02), 1e-8);
        EXPECT_EQ(tracer.trace({{start, 20, 8 - depth}, {1, 0, 0}}).outcome, Outcome::miss);
      }
    }
  }
}

TEST(Trace, FindsTheFirstCrossingAtAnyIncidence) {
  const Surface wavy = spline_through(
      [](Complex x, Complex y) { return std::sin(x / 2.0) * std::cos(y / 3.0); }, 60);
  const Tracer tracer(System{{}, {{.shape = wavy}}});
  Random random(5);
  std::vector<Ray> rays(400);
  for (Ray& ray : rays) {
    const double angle = random.uniform(0, 6.3);
    const double dip = std::pow(10, random.uniform(-2, 0.15));
    ray = {{random.uniform(-25, 25), random.uniform(-25, 25), 1.1},
           {std::cos(dip) * std::cos(angle), std::cos(dip) * std::sin(angle), -std::sin(dip)}};
  }
  std::vector<TracedRay> results(rays.size());
  tracer.trace(rays, results);
  for (size_t i = 0; i < rays.size(); ++i) {
    const auto& [p, d] = rays[i];
    double t = 0;
    double gap = 1;
    while (gap > 0) {
      t += 2e-3;
      gap = p.z + t * d.z - wavy.height(p.x + t * d.x, p.y + t * d.y);
    }
    ASSERT_EQ(results[i].outcome, std::isnan(gap) ? Outcome::miss : Outcome::ok) << i;
    EXPECT_TRUE(std::isnan(gap) || std::abs(results[i].optical_path - t) < 2.1e-3) << i;
  }
}

}  // namespace
}  // namespace sagfit::test
