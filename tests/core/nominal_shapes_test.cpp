#include "sagfit/profile.hpp"
#include "support.hpp"
#include "surface/shape.hpp"

namespace sagfit::test {
namespace {

constexpr Ellipse kFocusingMirror{30000, 500, 4e-3};

// From the definition: the way from the source to the focus is the same over each point.
double ellipse_height(const Ellipse& e, double x) {
  const long double c = std::cos(static_cast<long double>(e.angle)),
                    s = std::sin(static_cast<long double>(e.angle));
  long double low = -1e-3, high = 0.5;
  for (int pass = 0; pass < 70; ++pass) {
    const long double z = (low + high) / 2;
    (std::hypot(x + e.p * c, z - e.p * s) + std::hypot(x - e.q * c, z - e.q * s) > e.p + e.q
         ? low
         : high) = z;
  }
  return static_cast<double>(low);
}

std::vector<Prescription> each_new_form() {
  return {{.curvature = 0.02, .conic = -0.5, .along_y = SectionY{-0.01, 2}},
          {.curvature = 0.01, .along_y = SectionY{0.03, -1, true, {1e-4, 2e-6}}},
          {.along_y = SectionY{0.02}},
          {.along_y = SectionY{0.02}, .ellipse = Ellipse{300, 80, 0.3}},
          {.curvature = 0.03, .conic = -0.6, .forbes = ForbesTerms{15, {0.1, -0.02, 0.003}}},
          {.curvature = 0.03,
           .conic = -0.6,
           .forbes = ForbesTerms{15, {}, {0.1, -0.02, 0.003, 0.001}}}};
}

TEST(NominalShapes, MeetTheirDefinitions) {
  for (const double x : {-100.0, 7.0, 120.0})
    EXPECT_NEAR(sag(Prescription{.ellipse = kFocusingMirror}, x, 3),
                ellipse_height(kFocusingMirror, x), 1e-11);
  const Prescription toroid{.curvature = 1.0 / 80, .along_y = SectionY{1.0 / 30, 0, true}};
  const double z = sag(toroid, 20, 11);
  EXPECT_NEAR(std::hypot(std::hypot(20, z - 80) - 50, 11), 30, 1e-12);
  const Prescription round{.curvature = 0.02, .conic = -2, .along_y = SectionY{0.02, -2}};
  EXPECT_NEAR(sag(round, 9, -7), conic(9, -7, 50, -2).real(), 1e-14);
}

TEST(NominalShapes, HaveTheSlopesOfTheirHeightsInAnyUnit) {
  for (const Prescription& shape : each_new_form()) {
    const SurfacePoint at = detail::evaluate(shape, 8, -6);
    EXPECT_NEAR(at.dzdx, (sag(shape, 8 + 1e-5, -6) - sag(shape, 8 - 1e-5, -6)) / 2e-5, 1e-9);
    EXPECT_NEAR(at.dzdy, (sag(shape, 8, -6 + 1e-5) - sag(shape, 8, -6 - 1e-5)) / 2e-5, 1e-9);
    EXPECT_NEAR(sag(convert_unit(shape, "mm", "um"), 8000, -6000), 1000 * at.z, 1e-9);
  }
}

TEST(NominalShapes, AreMetByRays) {
  for (const Prescription& shape : each_new_form()) {
    for (const Vec3 way : {Vec3{0, 0, 1}, {0.6, 0, 0.8}, {0, -0.6, 0.8}}) {
      const Vec3 target{5, 7, sag(shape, 5, 7)};
      const Ray ray{{5 - 9 * way.x, 7 - 9 * way.y, target.z - 9 * way.z}, way};
      const TracedRay traced = Tracer({.elements = {{shape}}}).trace(ray);
      EXPECT_NEAR(traced.ray.position.x, 5, 1e-10);
      EXPECT_NEAR(traced.ray.position.z, target.z, 1e-10);
    }
  }
}

TEST(NominalShapes, AnEllipseFocusesGrazingRays) {
  const Vec3 source{-kFocusingMirror.p * std::cos(kFocusingMirror.angle), 0,
                    kFocusingMirror.p * std::sin(kFocusingMirror.angle)};
  for (const double x : {-100.0, 0.0, 90.0}) {
    const double length = std::hypot(x - source.x, source.z);
    const Ray ray{source, {(x - source.x) / length, 0, -source.z / length}};
    const Element mirror{.shape = Prescription{.ellipse = kFocusingMirror}, .mirror = true};
    const auto [p, d] = Tracer({.elements = {mirror}}).trace(ray).ray;
    EXPECT_NEAR(p.z + (kFocusingMirror.q * std::cos(kFocusingMirror.angle) - p.x) * d.z / d.x,
                kFocusingMirror.q * std::sin(kFocusingMirror.angle), 1e-7);
  }
}

TEST(NominalShapes, EachRadiusHasItsOwnError) {
  const Domain box{-6, 6, -10, 10};
  const Truth cylinder = [](Complex, Complex y) { return conic(0, y, 40.2, 0); };
  const Reconstruction part = fit(on_grid(cylinder, 35, 35, box).view());
  const Truth master = [](Complex, Complex y) { return conic(0, y, 40, 0); };
  for (const Shape& nominal : {Shape(Prescription{.along_y = SectionY{1.0 / 40}}),
                               Shape(spline_through(master, 65, {-7, 7, -11, 11}))}) {
    const Analysis found =
        inspect(part, {.nominal = nominal, .remove = Removal::sphere, .align = true});
    EXPECT_LT(found.pv, 1e-6);
    EXPECT_NEAR(found.radius_y_error.value_or(0), 0.2, 1e-4);
    EXPECT_FALSE(found.radius_error);
  }
  const Truth torus = [](Complex x, Complex y) {
    return 90.3 - std::sqrt(std::pow(90.3 - conic(0, y, 29.9, 0), 2) - x * x);
  };
  const Analysis found = inspect(
      fit(on_grid(torus, 35, 35, box).view()),
      {.nominal = Prescription{.curvature = 1.0 / 90, .along_y = SectionY{1.0 / 30, 0, true}},
       .remove = Removal::sphere,
       .tolerances = {.radius = Length{0.2}}});
  EXPECT_NEAR(found.checks.at(0).value, 0.3, 1e-4);
  EXPECT_NEAR(found.checks.at(1).value, -0.1, 1e-4);
  EXPECT_EQ(found.verdict, Verdict::fail);
}

TEST(NominalShapes, WhatDoesNotGoTogetherIsRefused) {
  const auto check = detail::check_prescription;
  EXPECT_ERROR(check({.forbes = ForbesTerms{0, {1}}}), "radius at which");
  EXPECT_ERROR(check({.ellipse = Ellipse{100, 10, 3}}), "radians");
  EXPECT_ERROR(check({.curvature = 1, .ellipse = kFocusingMirror}), "takes the place");
  EXPECT_ERROR(check({.curvature = 1, .conic = 1, .along_y = SectionY{1, 0, true}}),
               "a circle along x");
}

struct MirrorScan {
  Values x, slopes;

  explicit MirrorScan(const Ellipse& e) : slopes(random_values(301, -1e-8, 1e-8)) {
    for (double& slope : slopes) {
      const double p = x.emplace_back(-75 + 0.5 * static_cast<double>(x.size()));
      slope += 3e-5 + 2e-7 * std::cos(p) +
               (ellipse_height(e, p + 0.05) - ellipse_height(e, p - 0.05)) / 0.1;
    }
  }
};

TEST(MirrorProfile, HasItsErrorAboutTheEllipseEitherWayRound) {
  for (const Ellipse& made : {Ellipse{30000, 503, 4.01e-3}, Ellipse{503, 30000, 4.01e-3}}) {
    const MirrorScan scan(made);
    EXPECT_GT(fit_profile(scan.x, scan.slopes).slope_error_rms, 5e-6);
    const Profile found = fit_profile(scan.x, scan.slopes, {.ellipse = kFocusingMirror});
    EXPECT_NEAR(found.slope_error_rms, 2e-7 / std::sqrt(2), 3e-9);
    EXPECT_NEAR(found.ellipse.value_or(Ellipse{}).angle, made.angle, 1e-5);
    EXPECT_GT(found.given_ellipse_slope_rms, 4e-7);
    EXPECT_THAT(found.warnings, IsEmpty());
    EXPECT_THAT(
        codes(fit_profile(scan.x, scan.slopes, {.ellipse = Ellipse{30000, 500, 4e-4}}).warnings),
        ElementsAre("wrong_nominal"));
  }
}

TEST(MirrorProfile, ASpikeIsNamedOrLeftOutAndAStepIsNeither) {
  for (const size_t place : {0, 100, 299}) {
    MirrorScan scan(kFocusingMirror);
    scan.slopes[place] += 5e-5;
    scan.slopes[place + 1] += place == 100 ? 3e-5 : 0;
    EXPECT_THAT(codes(fit_profile(scan.x, scan.slopes, {.ellipse = kFocusingMirror}).warnings),
                ElementsAre("outliers"));
    const Profile found =
        fit_profile(scan.x, scan.slopes, {.ellipse = kFocusingMirror, .robust = true});
    EXPECT_EQ(found.samples_rejected, place == 100 ? 2 : 1);
    EXPECT_NEAR(found.slope_error_rms, 2e-7 / std::sqrt(2), 5e-9);
  }
  MirrorScan roof(kFocusingMirror);
  for (size_t i = 140; i < roof.x.size(); ++i) roof.slopes[i] += 5e-5;
  EXPECT_EQ(fit_profile(roof.x, roof.slopes, {.robust = true}).samples_rejected, 0);
}

}  // namespace
}  // namespace sagfit::test
