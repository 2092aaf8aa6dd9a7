#pragma once

#include <array>

#include "design/design_goals.hpp"

namespace sagfit::detail {

/// The slopes that would send each ray to its goal, where it now meets the unknown surface. A
/// design and a measurement both fit these, put the result in the surface's place, and ask again.
struct WantedSlopes {
  /// In the surface's own axes. A measured ray that gives no slope has NaN.
  std::vector<double> x, y, dzdx, dzdy;
  /// Of measured rays only: the weights that their spots' noise gives the slopes, and the change of
  /// dzdx and then dzdy with a spot's x and y.
  std::vector<double> wx, wy;
  std::vector<std::array<float, 4>> rates;
  /// Of exact goals only.
  std::size_t steepest = 0;
  /// Of that target. Over 90 is an overhang, for which the slopes hold a steep stand-in.
  double steepest_degrees = 0;

  WantedSlopes(const RayGoals& goals, const Sequence& stages, std::size_t unknown, int threads = 1);
  std::vector<Vec2> points() const;
  Slopes view() const { return {x, y, dzdx, dzdy, wx, wy}; }
  /// How far a spot must move to change its slopes by that much.
  Vec2 spot_shift(std::size_t ray, Vec2 slope_change) const;

 private:
  void weigh(std::size_t ray, const Deflection& wanted, const Pose& pose, double slope_per_turn);
  void find_overhangs(std::span<const char> is_from_below);
};

}  // namespace sagfit::detail
