#pragma once

#include <cstddef>
#include <cstdint>

#include "sagfit/geometry.hpp"

namespace sagfit::detail {

// In a cell, u and v run from 0 to 1, and b(n, k, u) = u^k (1 - u)^(n - k). A cell's moments are:
inline constexpr std::size_t kProducts = 0;  // [7][7] sum of w b(6, k, u) b(6, l, v)
inline constexpr std::size_t kProductCount = 49;
inline constexpr std::size_t kSlopeSumsX = 49;  // [3][4] sum of wx dzdx b(2, k, u) b(3, l, v)
inline constexpr std::size_t kSlopeSumsY = 61;  // [4][3] sum of wy dzdy b(3, k, u) b(2, l, v)
inline constexpr std::size_t kCellMoments = 73;

/// Kernels may read this many entries past the end of an array of records or weights.
inline constexpr std::size_t kKernelPadding = 8;

/// A sample's position in units of cells, and its weighted slopes.
struct alignas(32) Record {
  double u, v, weighted_x, weighted_y;
};

struct CellGrid {
  Domain domain;
  std::size_t nx, ny;

  std::size_t size() const { return nx * ny; }
  double x_scale() const { return static_cast<double>(nx) / domain.width(); }
  double y_scale() const { return static_cast<double>(ny) / domain.height(); }
  bool operator==(const CellGrid&) const = default;
};

/// Finds the cells of unweighted samples. Lanes run over samples.
/// In: four arrays of `count` values, a multiple of kKernelPadding, at any alignment.
/// Out: cells[n] = column * grid.ny + row, and the sum of the squared slopes. That sum is not
/// finite, and `cells` is incomplete, if a sample is missing, infinite or outside the domain.
double locate_samples(const CellGrid& grid, const double* x, const double* y, const double* dzdx,
                      const double* dzdy, std::size_t count, std::int32_t* cells);

/// The samples of one cell. Null weights are 1.
struct CellSamples {
  Vec2 corner;
  const Record* records;
  const double* wx;
  const double* wy;
  std::size_t count;
};

/// Sums one cell. Lanes run over samples.
/// In: `count` records and weights, each array readable for kKernelPadding entries more.
/// Out: adds to the kCellMoments values of `moments`, laid out as above, with the products under
/// wx. If `y_products` is not null, adds the 7 x 7 products under wy to it.
void add_cell_moments(const CellSamples& samples, double* moments, double* y_products);

}  // namespace sagfit::detail
