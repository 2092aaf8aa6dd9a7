#pragma once

#include "linalg/stencil/stencil_row.hpp"

namespace sagfit::detail {

/// Lanes run along j in both of these.
/// In: a matrix's rows, and the stretches of row i that share all 49 entries. x is the whole grid,
/// and is finite up to four rows from row i. Out: y[j] += factor * (matrix times x)[i][j].
void add_stencil_product(std::span<const StencilRow> rows, std::size_t i, const Stretches& even,
                         double factor, const double* x, double* y);

/// A Gauss-Seidel pass along one row.
/// In: the row's residual. Out: adds the change to x.
void relax_row(const StencilRow& row, bool is_backward, const double* residual, double* x);

}  // namespace sagfit::detail
