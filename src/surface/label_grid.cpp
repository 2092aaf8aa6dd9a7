#include "surface/label_grid.hpp"

namespace sagfit::detail {

void LabelGrid::fill() {
  std::vector<std::size_t> queue;
  for (std::size_t pixel = 0; pixel < labels.size(); ++pixel) {
    if (labels[pixel] != 0) queue.push_back(pixel);
  }
  // NOLINTNEXTLINE(modernize-loop-convert): the queue grows
  for (std::size_t next = 0; next < queue.size(); ++next) {
    const std::size_t pixel = queue[next];
    const auto reach = [&](bool exists, std::size_t other) {
      if (!exists || labels[other] != 0) return;
      labels[other] = labels[pixel];
      queue.push_back(other);
    };
    reach(pixel % columns > 0, pixel - 1);
    reach(pixel % columns + 1 < columns, pixel + 1);
    reach(pixel >= columns, pixel - columns);
    reach(pixel + columns < labels.size(), pixel + columns);
  }
}

}  // namespace sagfit::detail
