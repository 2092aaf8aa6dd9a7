#include "design/wanted_slopes.hpp"

#include <numbers>

#include "optics/vectors.hpp"

namespace sagfit::detail {

WantedSlopes::WantedSlopes(const DesignGoals& goals, const Sequence& stages, std::size_t unknown) {
  constexpr double kStandIn = 10;  // 84 degrees: lets the passes show whether the overhang stays
  const Stage& stage = stages[unknown];
  std::vector<Vec3> incoming, outgoing;
  for (std::size_t i = 0; i < goals.size(); ++i) {
    const Deflection wanted = goals.wanted(stages, i);
    x.push_back(wanted.point.x - stage.position.x);
    y.push_back(wanted.point.y - stage.position.y);
    incoming.push_back(wanted.incoming);
    outgoing.push_back(wanted.outgoing);
  }
  const std::vector<Vec2> slopes = slopes_from_rays(incoming, outgoing, stage.interface);
  // All rays must come from the same side of z(x, y), which the flattest one tells.
  const auto size = [](Vec2 slope) { return std::hypot(slope.x, slope.y); };
  const auto is_from_below = [&](std::size_t i) {
    return dot(incoming[i], Vec3{-slopes[i].x, -slopes[i].y, 1}) > 0;
  };
  const auto flattest = std::min_element(slopes.begin(), slopes.end(),
                                         [&](Vec2 a, Vec2 b) { return size(a) < size(b); });
  const bool side = is_from_below(static_cast<std::size_t>(flattest - slopes.begin()));
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    const bool overhangs = is_from_below(i) != side;
    const double degrees = std::atan2(size(slopes[i]), overhangs ? -1 : 1) * 180 / std::numbers::pi;
    if (degrees > steepest_degrees) {
      steepest = i;
      steepest_degrees = degrees;
    }
    const double factor = overhangs ? -kStandIn / size(slopes[i]) : 1;
    dzdx.push_back(factor * slopes[i].x);
    dzdy.push_back(factor * slopes[i].y);
  }
}

std::vector<Vec2> WantedSlopes::points() const {
  std::vector<Vec2> all(x.size());
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = {x[i], y[i]};
  return all;
}

}  // namespace sagfit::detail
