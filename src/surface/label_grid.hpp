#pragma once

#include <cstdint>
#include <vector>

#include "sagfit/geometry.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

/// A number for each of equal pixels over a box, with x running fastest. 0 is none.
struct LabelGrid {
  Domain box{};
  std::size_t columns = 0, rows = 0;
  std::vector<std::uint16_t> labels = std::vector<std::uint16_t>(columns * rows);

  /// The nearest one, for a point outside the box.
  std::size_t pixel_at(Vec2 point) const {
    return Binning(box.y_min, box.y_max, rows).bin(point.y) * columns +
           Binning(box.x_min, box.x_max, columns).bin(point.x);
  }
  std::size_t at(Vec2 point) const { return labels[pixel_at(point)]; }

  /// Gives each pixel that has no label the nearest one, in steps along the axes.
  void fill();
};

}  // namespace sagfit::detail
