#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "basis/cubic_basis.hpp"

namespace sagfit::detail {

/// A sample's position in units of spans, with its weights and weighted slopes in those units.
struct LineSample {
  double u, v, wx, wy, weighted_x, weighted_y;
};

/// A row of the normal equations while it is summed: entries[di][j][dj].
struct NodeRow {
  std::array<std::vector<Four>, 4> entries;
  std::vector<double> rhs;

  explicit NodeRow(std::size_t ny) : rhs(ny) { entries.fill(std::vector<Four>(ny)); }
  void clear() {
    for (std::vector<Four>& of_di : entries) std::ranges::fill(of_di, Four{});
    std::ranges::fill(rhs, 0.0);
  }
};

/// What a line of samples sums to along y, for dzdx and for dzdy. All zero between lines.
struct LineSums {
  std::vector<Four> products_x, products_y;
  std::vector<double> slopes_x, slopes_y;

  explicit LineSums(std::size_t ny) : products_x(ny), products_y(ny), slopes_x(ny), slopes_y(ny) {}
};

/// Lanes run over dj, and then along j.
/// In: samples with one u, in the span of `piece`; `along_y` has its knots at the whole numbers.
/// Out: adds to the four rows of that span. `sums` is work space.
void add_line(std::span<const LineSample> samples, const CubicPiece& piece,
              const CubicBasis& along_y, LineSums& sums, const std::array<NodeRow*, 4>& rows);

}  // namespace sagfit::detail
