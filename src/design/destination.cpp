#include "design/destination.hpp"

#include <cmath>

#include "support/fail.hpp"

namespace sagfit::detail {

using std::size_t;

std::optional<Crossing> crossing_near(const Stage& stage, Vec3 point, Vec3 along) {
  std::optional<Crossing> nearest;
  for (const double sign : {1, -1}) {
    Ray ray{point, sign * along};
    const std::optional<Hit> hit = stage.advance(ray);
    if (hit && (!nearest || hit->distance < norm(nearest->point - point))) {
      nearest = {ray.position,
                 unit(stage.pose.direction_to_system({-hit->slope.x, -hit->slope.y, 1}))};
    }
  }
  return nearest;
}

double lever_of(const Sequence& stages, size_t unknown) {
  double lever = 0;
  for (size_t k = unknown + 1; k < stages.size(); ++k)
    lever += norm(stages[k].pose.position() - stages[k - 1].pose.position());
  return lever;
}

Destination::Destination(const Stage& last, Vec2 landing, size_t target) {
  constexpr double kEdgeOn = 1e-3;  // a cosine: x and y would need three more digits than the point
  if (!std::isfinite(landing.x + landing.y))
    fail_at(target, "the landing is missing or not finite");
  const Vec3 axis = last.pose.direction_to_system({0, 0, 1}), vertex = last.pose.position();
  if (std::abs(axis.z) < kEdgeOn) {
    fail(
        "the last surface stands along z, so x and y do not name a point of it; add target_z, or "
        "give target_u and target_v in its own axes");
  }
  wanted_ = {landing.x, landing.y, vertex.z};
  wanted_.z -= dot(wanted_ - vertex, axis) / axis.z;
  const auto crossing = crossing_near(last, wanted_, {0, 0, 1});
  if (!crossing) fail_at(target, "the last surface has no point at ({}, {})", landing.x, landing.y);
  wanted_.z = crossing->point.z;
}

Destination::Destination(const Stage& last, const RayTarget& wanted, double lever, size_t target)
    : wanted_(wanted.wanted) {
  if (wanted.kind == RayTarget::Kind::own_point)
    wanted_ = last.pose.to_system({wanted_.x, wanted_.y, 0});
  if (wanted.kind == RayTarget::Kind::direction) wanted_ = unit(wanted_);
  if (!is_finite(wanted_)) fail_at(target, "the target is missing, a zero vector or not finite");
  if (wanted.kind == RayTarget::Kind::direction) {
    if (!(lever > 0)) fail("the last surface must lie some way beyond the unknown one");
    lever_ = lever;
    const std::array sides = axes_across(wanted_);
    across_ = sides[0];
    up_ = sides[1];
    return;
  }
  across_ = last.pose.direction_to_system(across_);
  up_ = last.pose.direction_to_system(up_);
  const Vec3 axis = cross(across_, up_);
  const auto crossing = crossing_near(last, wanted_, axis);
  if (!crossing) fail_at(target, "the target lies beyond the rim of the last surface");
  if (wanted.kind == RayTarget::Kind::own_point) wanted_ = crossing->point;
  lift_ = dot(wanted_ - crossing->point, axis);
  normal_ = (1 / dot(crossing->normal, axis)) * crossing->normal;
}

Vec2 Destination::miss(const Ray& on_last) const {
  const Vec3 out = on_last.direction;
  if (lever_ > 0) {
    // Stereographic, so that a ray which runs the other way is no hit.
    const double scale = 2 * lever_ / (1 + dot(out, wanted_));
    return {scale * dot(out, across_), scale * dot(out, up_)};
  }
  Vec3 gap = on_last.position - wanted_;
  if (lift_ != 0) gap = gap + (lift_ / dot(out, normal_)) * out;
  const Vec2 seen{dot(gap, across_), dot(gap, up_)};
  // Rounding alone may leave a gap that is all depth.
  const double length = std::hypot(seen.x, seen.y);
  return length > 0 ? Vec2{seen.x * norm(gap) / length, seen.y * norm(gap) / length} : seen;
}

std::string Destination::in_words() const {
  return fmt::format("{} ({:.6g}, {:.6g}, {:.6g})", lever_ > 0 ? "ends up along" : "lands at",
                     wanted_.x, wanted_.y, wanted_.z);
}

}  // namespace sagfit::detail
