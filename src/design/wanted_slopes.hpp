#pragma once

#include "design/design_goals.hpp"

namespace sagfit::detail {

/// The slopes that would send each ray to its target, where it now meets the unknown surface.
struct WantedSlopes {
  /// In the surface's own axes.
  std::vector<double> x, y, dzdx, dzdy;
  std::size_t steepest = 0;
  /// Of that target. Over 90 is an overhang, for which the slopes hold a steep stand-in.
  double steepest_degrees = 0;

  WantedSlopes(const DesignGoals& goals, const Sequence& stages, std::size_t unknown);
  std::vector<Vec2> points() const;
};

}  // namespace sagfit::detail
