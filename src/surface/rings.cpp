#include "surface/rings.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sagfit::detail {

std::vector<int> ring_numbers(std::span<const Vec2> points, Vec2 axis) {
  // Of the range of radii: above the error of a fitted axis, and far below a sparse grid's pitch.
  constexpr double kRingWidth = 1e-3;
  std::vector<std::pair<double, std::size_t>> radii;
  for (const Vec2 p : points)
    radii.emplace_back(std::hypot(p.x - axis.x, p.y - axis.y), radii.size());
  std::sort(radii.begin(), radii.end());
  const double width = kRingWidth * std::max(radii.back().first - radii.front().first,
                                             kRingWidth * radii.back().first);
  std::vector<int> rings(points.size());
  double start = radii.front().first;
  int ring = 0;
  for (const auto& [radius, index] : radii) {
    if (radius > start + width) {
      start = radius;
      ++ring;
    }
    rings[index] = ring;
  }
  return rings;
}

}  // namespace sagfit::detail
