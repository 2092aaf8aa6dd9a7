#pragma once

#include <functional>
#include <optional>
#include <span>

#include "optics/sequence.hpp"

namespace sagfit::detail {

/// A family of rays with two parameters.
struct RayFan {
  std::function<Ray(Vec2)> ray;
  Vec2 start;
  /// A small change of a parameter.
  double nudge;
};

/// Rays from a point, round a direction.
RayFan fan_from(Vec3 point, Vec3 direction);
/// Rays from the source, starting with the one that heads straight for `point`.
RayFan fan_from(const Source& source, Vec3 point);

/// The ray of the fan that does not miss, by Newton's method. `miss_by` gives a length, from the
/// ray on the last of the stages.
std::optional<Ray> aim(const RayFan& fan, std::span<const Stage> stages,
                       const std::function<Vec2(const Ray&)>& miss_by);

/// The ray of the fan that lands at `target` there, which is x and y in `axes`.
std::optional<Ray> aim(const RayFan& fan, std::span<const Stage> stages, Vec2 target,
                       const Pose& axes = {});

}  // namespace sagfit::detail
