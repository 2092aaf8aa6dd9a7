#include "optics/aiming.hpp"

#include "optics/vectors.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

// Near the root of the precision, which balances the two errors of a forward difference.
constexpr double kNudge = 1e-7;

RayFan fan_from(Vec3 point, Vec3 direction) {
  const Vec3 axis = unit(direction);
  const std::array sides = axes_across(axis);
  return {[=](Vec2 p) {
            return Ray{point, unit(axis + p.x * sides[0] + p.y * sides[1])};
          },
          {},
          kNudge};
}

RayFan fan_from(const Source& source, Vec3 point) {
  const Vec3 offset = point - source.position;
  if (source.kind == Source::Kind::point) return fan_from(source.position, offset);
  const Vec3 start = offset - (offset.z / source.direction.z) * source.direction;
  return {[source](Vec2 p) { return source.launch(p.x, p.y); },
          {start.x, start.y},
          kNudge * norm(offset)};
}

std::optional<Ray> aim(const RayFan& fan, std::span<const Stage> stages, Vec2 target,
                       const Pose& axes) {
  return aim(fan, stages, [&](const Ray& last) {
    const Vec3 landing = axes.to_own(last.position);
    return Vec2{landing.x - target.x, landing.y - target.y};
  });
}

std::optional<Ray> aim(const RayFan& fan, std::span<const Stage> stages,
                       const std::function<Vec2(const Ray&)>& miss_by) {
  double path = 0;
  const auto miss_of = [&](Vec2 p) {
    const TracedRay traced = trace_through(stages, fan.ray(p));
    if (traced.outcome != Outcome::ok) return Vec2{kNan, kNan};
    path = traced.optical_path;
    return miss_by(traced.ray);
  };
  const auto size = [](Vec2 v) { return std::hypot(v.x, v.y); };
  Vec2 p = fan.start;
  Vec2 miss = miss_of(p);
  constexpr int kMostPasses = 50;      // a well-aimed start needs four
  constexpr int kMostHalvings = 12;    // a step 4000 times too long has no useful direction
  constexpr double kRounding = 1e-15;  // of the path
  constexpr double kLanded = 1e-11;    // of the path: 0.01 nm in a metre
  for (int pass = 0; pass < kMostPasses && size(miss) > kRounding * path; ++pass) {
    const Vec2 a = miss_of({p.x + fan.nudge, p.y});
    const Vec2 b = miss_of({p.x, p.y + fan.nudge});
    const Vec2 da{a.x - miss.x, a.y - miss.y};
    const Vec2 db{b.x - miss.x, b.y - miss.y};
    const double scale = fan.nudge / (da.x * db.y - da.y * db.x);
    const Vec2 step{scale * (db.x * miss.y - db.y * miss.x),
                    scale * (da.y * miss.x - da.x * miss.y)};
    bool improved = false;
    for (int halvings = 0; halvings < kMostHalvings && !improved; ++halvings) {
      const Vec2 next{p.x + std::ldexp(step.x, -halvings), p.y + std::ldexp(step.y, -halvings)};
      const Vec2 next_miss = miss_of(next);
      if (!(size(next_miss) < size(miss))) continue;
      improved = true;
      p = next;
      miss = next_miss;
    }
    if (!improved) break;
  }
  if (!(size(miss) <= kLanded * path)) return std::nullopt;
  return fan.ray(p);
}

}  // namespace sagfit::detail
