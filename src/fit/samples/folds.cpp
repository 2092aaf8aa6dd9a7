#include "fit/samples/folds.hpp"

#include <algorithm>
#include <cmath>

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

std::vector<int> deal_folds(std::span<const Vec2> points, Vec2 axis) {
  std::vector<int> folds = ring_numbers(points, axis);
  const int outermost = *std::max_element(folds.begin(), folds.end());
  for (int& fold : folds) fold = fold == outermost ? kNoFold : fold % kFolds;
  return folds;
}

Vec2 centroid(std::span<const Vec2> points) {
  const auto count = static_cast<double>(points.size());
  Vec2 mean;
  for (const Vec2 p : points) mean = {mean.x + p.x / count, mean.y + p.y / count};
  return mean;
}

}  // namespace sagfit::detail
