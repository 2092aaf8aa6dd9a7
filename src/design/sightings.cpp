#include "design/sightings.hpp"

#include <algorithm>
#include <atomic>
#include <numbers>

#include "optics/aiming.hpp"
#include "support/fail.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr Vec3 kNowhere{kNan, kNan, kNan};

Sightings::Row checked_row(const Ray& ray, Vec3 seen, Vec2 weight, size_t index) {
  for (const double part : {weight.x, weight.y}) {
    if (!std::isnan(part)) check_ray_weight(part, index);
  }
  const double length = norm(ray.direction);
  const bool is_wanted = weight.x > 0 && weight.y > 0;
  if (is_wanted && length == 0) fail_at(index, "the ray's direction is a zero vector");
  const double all = norm(ray.position) + length + norm(seen);
  if (is_wanted && std::isinf(all))
    fail_at(index, "a value is infinite; mark a lost spot with NaN");
  return {{ray.position, (1 / length) * ray.direction},
          seen,
          is_wanted && !std::isnan(all) ? weight : Vec2{}};
}

TracedRay about_to_start(const Ray& ray) {
  return {ray, is_finite(ray.position + ray.direction) ? Outcome::ok : Outcome::miss, -1};
}

// The spot moves along `x_axis` and `y_axis`.
void head_for(Vec3 point, Vec3 x_axis, Vec3 y_axis, Deflection& wanted) {
  const double nearness = 1 / norm(point - wanted.point);
  const Vec3 out = wanted.outgoing = nearness * (point - wanted.point);
  wanted.turn_x = nearness * (x_axis - dot(x_axis, out) * out);
  wanted.turn_y = nearness * (y_axis - dot(y_axis, out) * out);
}

// Nothing tells how the screen lies, so its noise is taken as alike in all directions.
void head_for_screen(Vec3 point, Deflection& wanted) {
  const auto [across, up] = axes_across(unit(point - wanted.point));
  head_for(point, across, up, wanted);
}

void aim_at_spot(std::span<const Stage> onward, Vec2 spot, Deflection& wanted) {
  const Pose& detector = onward.back().pose;
  std::optional<Ray> leaving;
  for (const Vec3 hint :
       {detector.to_system({spot.x, spot.y, 0}), onward.front().pose.position()}) {
    if (!leaving)
      leaving = aim(fan_from(wanted.point, hint - wanted.point), onward, spot, detector);
  }
  if (!leaving) return;
  const RayFan fan = fan_from(wanted.point, wanted.outgoing = leaving->direction);
  const auto landing = [&](const Ray& ray) {
    const TracedRay traced = trace_through(onward, ray);
    return traced.outcome == Outcome::ok ? detector.to_own(traced.ray.position) : kNowhere;
  };
  const Ray first = fan.ray({fan.nudge, 0}), second = fan.ray({0, fan.nudge});
  const Vec3 centre = landing(*leaving), a = landing(first) - centre, b = landing(second) - centre;
  const Vec3 turn_a = first.direction - wanted.outgoing,
             turn_b = second.direction - wanted.outgoing;
  const double scale = 1 / (a.x * b.y - a.y * b.x);
  wanted.turn_x = scale * (b.y * turn_a - a.y * turn_b);
  wanted.turn_y = scale * (a.x * turn_b - b.x * turn_a);
}

}  // namespace

Sightings::Sightings(std::span<const Spot> spots, const Sequence& stages, size_t unknown,
                     int threads)
    : unknown_(unknown) {
  reserve_large(rows_, spots.size());
  rows_.resize(spots.size());
  std::atomic<size_t> extrapolated = 0;
  for_each_bundle(spots.size(), threads, [&](size_t first, size_t count) {
    std::array<TracedRay, kPacket> bundle;
    for (size_t k = 0; k < count; ++k) {
      const auto& [ray, position, weight] = spots[first + k];
      rows_[first + k] = checked_row(ray, {position.x, position.y, 0}, weight, first + k);
      bundle[k] = about_to_start(rows_[first + k].arriving);
    }
    trace_bundle(std::span(stages).first(unknown), std::span(bundle).first(count));
    for (size_t k = 0; k < count; ++k) {
      Row& row = rows_[first + k];
      row.arriving = bundle[k].outcome == Outcome::ok ? bundle[k].ray : Ray{kNowhere, kNowhere};
      if (bundle[k].is_extrapolated && row.weight.x > 0) ++extrapolated;
    }
  });
  extrapolated_ = extrapolated;
}

Sightings::Sightings(std::span<const Sighting> sightings) {
  // A ray may be given by a point in the plane of the vertex, and meet the surface before that.
  constexpr double kRunUp = 0.25;  // of the way to the screen: deeper than any surface
  reserve_large(rows_, sightings.size());
  for (const auto& [ray, point, weight] : sightings) {
    Row row = checked_row(ray, point, {weight, weight}, rows_.size());
    if (is_finite(point))
      row.arriving.position =
          ray.position - kRunUp * norm(point - ray.position) * row.arriving.direction;
    rows_.push_back(row);
  }
}

void Sightings::deflections(const Sequence& stages, size_t first,
                            std::span<Deflection> wanted) const {
  Stage transparent = stages[unknown_];
  transparent.interface = {};
  std::array<TracedRay, kPacket> bundle;
  for (size_t k = 0; k < wanted.size(); ++k) bundle[k] = about_to_start(rows_[first + k].arriving);
  trace_bundle({&transparent, 1}, std::span(bundle).first(wanted.size()));
  const std::span onward = std::span(stages).subspan(unknown_ + 1);
  const auto* in_plain_sight =
      onward.size() == 1 ? std::get_if<Prescription>(&onward[0].shape) : nullptr;
  for (size_t k = 0; k < wanted.size(); ++k) {
    const auto& [arriving, seen, weight] = rows_[first + k];
    const bool has_arrived = bundle[k].outcome == Outcome::ok;
    wanted[k] = {.point = has_arrived ? bundle[k].ray.position : kNowhere,
                 .incoming = arriving.direction,
                 .outgoing = kNowhere,
                 .weight = weight};
    if (!has_arrived || weight.x == 0) continue;
    if (onward.empty()) {
      head_for_screen(seen, wanted[k]);
    } else if (in_plain_sight != nullptr) {
      const Pose& pose = onward[0].pose;
      const SurfacePoint at = evaluate(*in_plain_sight, seen.x, seen.y);
      head_for(pose.to_system({seen.x, seen.y, at.z}), pose.direction_to_system({1, 0, at.dzdx}),
               pose.direction_to_system({0, 1, at.dzdy}), wanted[k]);
    } else {
      aim_at_spot(onward, {seen.x, seen.y}, wanted[k]);
    }
  }
}

size_t Sightings::usable() const {
  return static_cast<size_t>(
      std::ranges::count_if(rows_, [](const Row& row) { return row.weight.x > 0; }));
}

// Multiples of the golden ratio fall in step with no raster.
Sightings Sightings::thinned(size_t count) const {
  const double share =
      static_cast<double>(count) / static_cast<double>(std::max<size_t>(usable(), 1));
  Sightings few;
  few.unknown_ = unknown_;
  double phase = 0;
  for (const Row& row : rows_) {
    phase += std::numbers::phi - 1;
    if (phase >= 1) phase -= 1;
    if (phase < share && row.weight.x > 0) few.rows_.push_back(row);
  }
  return few;
}

}  // namespace sagfit::detail
