#include "analysis/nominal/placed_nominal.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "analysis/figure/best_fit.hpp"
#include "support/numbers.hpp"
#include "surface/shape.hpp"

namespace sagfit::detail {
namespace {

Vec3 second_axis(const Placement& placement) {
  return Pose({}, {placement.tilt.x, 0, 0}).direction_to_system({0, 1, 0});
}

}  // namespace

PlacedNominal::PlacedNominal(const AnalysisOptions& options, std::span<const FigurePoint> points)
    : shape_(options.nominal.value_or(Prescription{})),
      placement_(options.placement),
      pose_(placement_.position, placement_.tilt),
      tilt_y_axis_(second_axis(placement_)) {
  if (options.nominal_aperture) aperture_ = std::make_shared<Aperture>(*options.nominal_aperture);
  if (const auto* formula = std::get_if<Prescription>(&shape_)) {
    check_prescription(*formula);
    given_ = bent_ = {formula->curvature, formula->conic};
    return;
  }
  const Surface& spline = std::get<Surface>(shape_);
  Figure own;
  for (const FigurePoint& p : points) {
    const Vec3 q = pose_.to_own(Vec3{p.x, p.y, p.z});
    const double z = spline.height(q.x, q.y);
    if (p.area > 0 && std::isfinite(z) && covers(p)) own.push_back({q.x, q.y, p.area, z});
  }
  if (own.empty()) return;
  const BestFit sphere = Quadric::fit(own, true).describe(own);
  const Domain box = spline.domain();
  given_ = bent_ = {1 / sphere.radius};
  // A tilted flat has its vertex far away, and the tilts are fitted with the radius in any case.
  vertex_ = std::isnan(sphere.vertex.x) ? box.centre()
                                        : Vec2{std::clamp(sphere.vertex.x, box.x_min, box.x_max),
                                               std::clamp(sphere.vertex.y, box.y_min, box.y_max)};
}

PlacedNominal PlacedNominal::moved(const Motion& step) const {
  const auto turned = [](double degrees, double radians) {
    return std::remainder(degrees + radians * 180 / std::numbers::pi, 360);
  };
  const auto& [position, tilt] = placement_;
  PlacedNominal next = *this;
  next.placement_ = {
      position + Vec3{step[kShiftX], step[kShiftY], step[kShiftZ]},
      {turned(tilt.x, step[kTiltX]), turned(tilt.y, step[kTiltY]), turned(tilt.z, step[kTiltZ])}};
  next.pose_ = Pose(next.placement_.position, next.placement_.tilt);
  next.tilt_y_axis_ = second_axis(next.placement_);
  next.bent_.curvature += step[kCurvature];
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
  if (bent_.curvature == given_.curvature) return given;
  const SurfacePoint before = evaluate(given_, x - vertex_.x, y - vertex_.y);
  const SurfacePoint after = evaluate(bent_, x - vertex_.x, y - vertex_.y);
  return {given.z + after.z - before.z, given.dzdx + after.dzdx - before.dzdx,
          given.dzdy + after.dzdy - before.dzdy};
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
    const double r2 = square(own.x - vertex_.x) + square(own.y - vertex_.y);
    const double root = std::sqrt(1 - (1 + bent_.conic) * square(bent_.curvature) * r2);
    *rates = {-normal.x,
              -normal.y,
              -normal.z,
              moment.x,
              dot(moment, tilt_y_axis_),
              dot(moment, pose_.direction_to_system({0, 0, 1})),
              -r2 / (root * (1 + root))};
  }
  return {point.x,
          point.y,
          point.area,
          own.z - sag.z,
          normal.x + normal.z * point.dzdx,
          normal.y + normal.z * point.dzdy};
}

}  // namespace sagfit::detail
