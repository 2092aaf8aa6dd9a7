#pragma once

#include <span>
#include <vector>

#include "linalg/stencil/grid_rows.hpp"
#include "linalg/stencil/stencil_row.hpp"

namespace sagfit::detail {

/// A StencilMatrix that no longer changes, with its rows coded in runs.
class RunMatrix {
 public:
  RunMatrix(std::vector<StencilRow> rows, int threads);
  RunMatrix(const StencilMatrix& matrix, int threads);
  /// From make_row(i), which several threads may call at once.
  RunMatrix(GridRows grid, const std::function<StencilRow(std::size_t)>& make_row);

  const GridRows& grid() const { return grid_; }
  std::size_t nx() const { return grid_.nx; }
  std::size_t ny() const { return grid_.ny; }
  std::size_t size() const { return grid_.size(); }
  const StencilRow& row(std::size_t i) const { return rows_[i]; }
  /// The entry between the coupled nodes (i, j) and (a, b).
  double between(std::size_t i, std::size_t j, std::size_t a, std::size_t b) const;

  StencilMatrix written_out() const;
  std::vector<double> diagonal() const;
  double trace() const;

  /// Adds factor times row i of the product with x to `row`.
  void add_row_product(std::size_t i, std::span<const double> x, double factor,
                       std::span<double> row) const;
  /// y += factor * this * x
  void add_product(std::span<const double> x, double factor, std::span<double> y) const;
  std::vector<double> multiply(std::span<const double> x) const;

 private:
  GridRows grid_;
  std::vector<StencilRow> rows_;
  std::vector<Stretches> even_stencils_;  // for each row, the nodes that share all 49 entries
};

}  // namespace sagfit::detail
