#pragma once

#include "design/design_goals.hpp"

namespace sagfit::detail {

/// In the surface's own axes.
std::vector<Vec2> places_in(const Pose& pose, std::span<const Deflection> rays);

struct EqualPaths {
  /// In the surface's own axes: the stage's point on its axis, or amid rays that do not surround
  /// that.
  Vec2 held{};
  /// One on each target's ray. Empty if a ray has no such point.
  std::vector<Deflection> points{};
};

/// Points of the wanted surface, found with no surface to start from. The central ray joins the
/// held point, and each other ray a neighbour, by the Cartesian oval of the two, on which their
/// optical paths are equal. So conics and ovals come out exactly, and other shapes to second order
/// in the rays' spacing.
EqualPaths equal_paths(const DesignGoals& goals, const Sequence& stages, std::size_t unknown);

}  // namespace sagfit::detail
