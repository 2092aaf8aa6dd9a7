#include "analysis/nominal/placed_nominal.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "analysis/figure/best_fit.hpp"
#include "support/numbers.hpp"
#include "surface/anamorphic.hpp"
#include "surface/shape.hpp"

namespace sagfit::detail {
namespace {

constexpr double kDegrees = 180 / std::numbers::pi;

// The curvature and the vertex of a cylinder that is curved along x alone. The curvature is 0 if
// the points are far from any.
Vec2 cylinder_through(const Figure& points) {
  constexpr double kStraight = 0.01;  // of the sag, which no round lens or segment comes near
  const auto fit = [&](std::size_t terms) {
    return regress_on(points, terms, [](const FigurePoint& p, LeastSquares& problem) {
      problem.add(std::array{1.0, p.x, p.y, p.x * p.x}, p.z, p.area);
    });
  };
  LeastSquares plane = fit(3), parabola = fit(4);
  if (!(parabola.residual_sum(parabola.solve()) <
        square(kStraight) * plane.residual_sum(plane.solve())))
    return {};
  // In a circle, x^2 and z^2 have one factor.
  const std::vector<double> a =
      regress_on(points, 4, [](const FigurePoint& p, LeastSquares& problem) {
        problem.add(std::array{1.0, p.x, p.y, p.x * p.x + p.z * p.z}, p.z, p.area);
      }).solve();
  return {2 * a[3] / std::sqrt(1 + square(a[1]) - 4 * a[0] * a[3]), -a[1] / (2 * a[3])};
}

}  // namespace

PlacedNominal::PlacedNominal(const AnalysisOptions& options, std::span<const FigurePoint> points)
    : shape_(options.nominal.value_or(Prescription{})) {
  place(options.placement);
  if (options.nominal_aperture) aperture_ = std::make_shared<Aperture>(*options.nominal_aperture);
  if (const auto* formula = std::get_if<Prescription>(&shape_)) {
    check_prescription(*formula);
    const SectionX along_x = section_x(*formula);
    Prescription form{along_x.curvature, along_x.conic};
    if (is_anamorphic(*formula)) form.along_y = formula->along_y.value_or(SectionY{});
    take_form(std::move(form));
    return;
  }
  const Surface& spline = std::get<Surface>(shape_);
  Figure own;
  for (const FigurePoint& p : points) {
    const Vec3 q = pose_.to_own(Vec3{p.x, p.y, p.z});
    const double z = spline.height(q.x, q.y);
    if (p.area > 0 && std::isfinite(z) && covers(p)) own.push_back({q.x, q.y, p.area, z});
  }
  if (!own.empty()) take_form_of(spline, own);
}

void PlacedNominal::take_form(Prescription form) {
  const double along_y = curvature_of(form, kCurvatureY);
  if (form.along_y && along_y != 0)
    radii_ = form.curvature == 0 ? Freedoms{kCurvatureY} : Freedoms{kCurvature, kCurvatureY};
  given_ = bent_ = std::move(form);
}

void PlacedNominal::take_form_of(const Surface& spline, const Figure& own) {
  Figure swapped = own;
  for (FigurePoint& p : swapped) std::swap(p.x, p.y);
  const Vec2 along_x = cylinder_through(own), along_y = cylinder_through(swapped);
  if (along_x.x != 0 || along_y.x != 0) {
    vertex_ = {along_x.y, along_y.y};
    return take_form({.curvature = along_x.x, .along_y = SectionY{along_y.x}});
  }
  const BestFit sphere = Quadric::fit(own, true).describe(own);
  const Domain box = spline.domain();
  take_form({1 / sphere.radius});
  // A tilted flat has its vertex far away, and the tilts are fitted with the radius in any case.
  vertex_ = std::isnan(sphere.vertex.x) ? box.centre()
                                        : Vec2{std::clamp(sphere.vertex.x, box.x_min, box.x_max),
                                               std::clamp(sphere.vertex.y, box.y_min, box.y_max)};
}

void PlacedNominal::place(const Placement& placement) {
  placement_ = placement;
  pose_ = Pose(placement.position, placement.tilt);
  tilt_y_axis_ = Pose({}, {placement.tilt.x, 0, 0}).direction_to_system({0, 1, 0});
}

Freedoms PlacedNominal::pose_and_radii() const {
  Freedoms all = {kShiftZ, kTiltX, kTiltY};
  for (const Freedom radius : radii_) all.push_back(radius);
  return all;
}

double PlacedNominal::mean_curvature() const {
  return (given_curvature(kCurvature) + given_curvature(kCurvatureY)) / 2;
}

PlacedNominal PlacedNominal::moved(const Motion& step) const {
  const auto turned = [](double degrees, double radians) {
    return std::remainder(degrees + radians * kDegrees, 360);
  };
  const auto& [position, tilt] = placement_;
  PlacedNominal next = *this;
  next.place(
      {position + Vec3{step[kShiftX], step[kShiftY], step[kShiftZ]},
       {turned(tilt.x, step[kTiltX]), turned(tilt.y, step[kTiltY]), turned(tilt.z, step[kTiltZ])}});
  next.bent_.curvature += step[kCurvature];
  if (next.bent_.along_y) next.bent_.along_y->curvature += step[kCurvatureY];
  return next;
}

PlacedNominal PlacedNominal::turned_about(Vec2 axis, double degrees, bool is_round) const {
  const Pose turn({axis.x, axis.y, 0}, {0, 0, degrees});
  const auto turned = [&](Vec3 own) {
    return turn.direction_to_system(pose_.direction_to_system(own));
  };
  const Vec3 x = turned({1, 0, 0}), y = turned({0, 1, 0}), z = turned({0, 0, 1});
  PlacedNominal next = *this;
  next.place({turn.to_system(placement_.position - turn.position()),
              {kDegrees * std::atan2(-z.y, z.z), kDegrees * std::atan2(z.x, std::hypot(z.y, z.z)),
               is_round ? placement_.tilt.z : kDegrees * std::atan2(-y.x, x.x)}});
  return next;
}

PlacedNominal PlacedNominal::unbent() const {
  PlacedNominal next = *this;
  next.bent_ = given_;
  return next;
}

SurfacePoint PlacedNominal::own_sag(double x, double y) const {
  const auto* spline = std::get_if<Surface>(&shape_);
  const SurfacePoint given =
      spline != nullptr ? spline->at(x, y) : evaluate(std::get<Prescription>(shape_), x, y);
  if (bent_.curvature == given_.curvature && curvature(kCurvatureY) == given_curvature(kCurvatureY))
    return given;
  const SurfacePoint before = evaluate(given_, x - vertex_.x, y - vertex_.y);
  const SurfacePoint after = evaluate(bent_, x - vertex_.x, y - vertex_.y);
  return {given.z + after.z - before.z, given.dzdx + after.dzdx - before.dzdx,
          given.dzdy + after.dzdy - before.dzdy};
}

// Those of a biconic, which are near enough to a toroid's for Gauss and Newton.
Vec2 PlacedNominal::curvature_rates(double x, double y) const {
  const double x2 = square(x - vertex_.x), y2 = square(y - vertex_.y);
  const double cx = bent_.curvature, cy = curvature(kCurvatureY);
  const double of_x = (1 + bent_.conic) * cx,
               of_y = bent_.along_y ? (1 + bent_.along_y->conic) * cy : of_x;
  const double root = std::sqrt(1 - of_x * cx * x2 - of_y * cy * y2);
  const double lift = (cx * x2 + cy * y2) / (root * (1 + root));
  const Vec2 rates{x2 * (1 + lift * of_x) / (1 + root), y2 * (1 + lift * of_y) / (1 + root)};
  return bent_.along_y ? rates : Vec2{rates.x + rates.y, 0};
}

bool PlacedNominal::covers(const FigurePoint& point) const {
  if (!aperture_) return true;
  const Vec3 own = pose_.to_own(Vec3{point.x, point.y, point.z});
  return aperture_->contains(own.x, own.y);
}

FigurePoint PlacedNominal::subtract_from(const FigurePoint& point, Motion* rates) const {
  const Vec3 own = pose_.to_own(Vec3{point.x, point.y, point.z});
  const SurfacePoint sag = own_sag(own.x, own.y);
  const Vec3 normal = pose_.direction_to_system({-sag.dzdx, -sag.dzdy, 1});
  if (rates != nullptr) {
    // Taken on the nominal, where a motion that maps it onto itself has no rate at all.
    const Vec3 moment = cross(normal, pose_.direction_to_system({own.x, own.y, sag.z}));
    const Vec2 bending = curvature_rates(own.x, own.y);
    *rates = {-normal.x,
              -normal.y,
              -normal.z,
              moment.x,
              dot(moment, tilt_y_axis_),
              dot(moment, pose_.direction_to_system({0, 0, 1})),
              -bending.x,
              -bending.y};
  }
  return {point.x,
          point.y,
          point.area,
          own.z - sag.z,
          normal.x + normal.z * point.dzdx,
          normal.y + normal.z * point.dzdy};
}

}  // namespace sagfit::detail
