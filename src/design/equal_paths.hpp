#pragma once

#include "design/design_goals.hpp"

namespace sagfit::detail {

/// A point of the wanted surface on each target's ray, found with no surface to start from. The
/// central ray is put through the stage's held height. Each other ray joins a neighbour by the
/// Cartesian oval of the two, on which their optical paths are equal. So conics and ovals come out
/// exactly, and other shapes to second order in the rays' spacing. Empty if a ray has no such
/// point.
std::vector<Deflection> equal_path_points(const DesignGoals& goals, const Sequence& stages,
                                          std::size_t unknown);

}  // namespace sagfit::detail
