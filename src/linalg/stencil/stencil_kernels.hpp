#pragma once

#include <array>

#include "linalg/stencil/stencil_row.hpp"

namespace sagfit::detail {

/// The 7 x 7 stencil of an even stretch, as [the other node's row, from i - 3][dj].
using EvenStencil = std::array<std::array<double, StencilRow::kReach>, 2 * StencilRow::kHalo + 1>;

/// Lanes run along j in all of these.
/// In: x points at row i - 3 of a grid whose rows are `length` long. The nodes are at least three
/// from both ends of the row. Out: y[j] += factor * (stencil applied to x at j).
void add_even_product(const EvenStencil& stencil, double factor, const double* x,
                      std::size_t length, Stretch nodes, double* y);

/// In: x and y are whole rows of the grid, which the entries `di` of `row` couple.
/// Out: y[j] += factor * (that band times x)[j].
void add_band_product(const StencilRow& row, std::size_t di, double factor, const double* x,
                      Stretch nodes, double* y);

/// A Gauss-Seidel pass along one row.
/// In: the row's residual. Out: adds the change to x.
void relax_row(const StencilRow& row, bool is_backward, const double* residual, double* x);

}  // namespace sagfit::detail
