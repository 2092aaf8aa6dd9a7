#include "design/folds.hpp"

#include <algorithm>

#include "surface/rings.hpp"

namespace sagfit::detail {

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
