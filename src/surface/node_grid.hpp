#pragma once

#include <cmath>
#include <vector>

#include "sagfit/geometry.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

/// Values at side x side even nodes over a box, with x running fastest. Between them it is
/// bilinear, and beyond the box it keeps the value at the edge.
struct NodeGrid {
  Domain box{};
  std::size_t side = 0;
  std::vector<double> values = std::vector<double>(side * side);

  Vec2 step() const {
    return {box.width() / static_cast<double>(side - 1),
            box.height() / static_cast<double>(side - 1)};
  }
  Vec2 node(std::size_t index) const {
    const std::size_t row = index / side;
    return {box.x_min + step().x * static_cast<double>(index % side),
            box.y_min + step().y * static_cast<double>(row)};
  }
  double at(double x, double y) const {
    const Binning along_x(box.x_min, box.x_max, side - 1), along_y(box.y_min, box.y_max, side - 1);
    const std::size_t i = along_x.bin(x), j = along_y.bin(y);
    const double u = std::clamp(along_x.position(x) - static_cast<double>(i), 0.0, 1.0);
    const double v = std::clamp(along_y.position(y) - static_cast<double>(j), 0.0, 1.0);
    const double* corner = &values[j * side + i];
    return std::lerp(std::lerp(corner[0], corner[1], u),
                     std::lerp(corner[side], corner[side + 1], u), v);
  }
};

}  // namespace sagfit::detail
