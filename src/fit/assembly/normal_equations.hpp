#pragma once

#include <optional>
#include <vector>

#include "fit/assembly/moments.hpp"
#include "linalg/stencil/run_matrix.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The unpenalised least-squares problem: matrix * coefficients = rhs, the right-hand side.
struct NormalEquations {
  TensorBasis basis;
  RunMatrix matrix;
  std::vector<double> rhs;
  SampleTotals totals;
  /// Rows in the matrix that are no data, each of the mean weight of a slope.
  std::vector<BasisRow> placeholder_rows{};
  /// Heights do, and slopes do not. The piston then counts neither as an equation nor as a
  /// parameter, and needs no anchor.
  bool fixes_piston = false;
};

TensorBasis uniform_basis(const Domain& domain, Spans spans);

/// The moments' cells must be the spans, or an even subdivision of them.
NormalEquations assemble(const Moments& moments, Spans spans, int threads);
NormalEquations assemble(const SampleSet& samples, Spans spans);

/// Slopes along one axis leave the other's tilt and curvature free. Two more rows hold those at
/// zero, which changes no residual, until measured heights take their place.
NormalEquations with_placeholder_rows(NormalEquations equations, std::optional<Axis> free_axis);

/// The right-hand side alone, sample by sample, for new slopes at the points of a known matrix.
std::vector<double> right_hand_side(const TensorBasis& basis, const SampleSet& samples);
void add_right_hand_side(const TensorBasis& basis, const SampleSet& samples, std::span<double> rhs);

/// Adds weight * row' * row.
void add_outer_product(StencilMatrix& matrix, const BasisRow& row, double weight);

/// The matrix plus weights[k] * rows[k]' * rows[k] for each k.
RunMatrix with_outer_products(const RunMatrix& matrix, std::span<const BasisRow> rows,
                              std::span<const double> weights);

}  // namespace sagfit::detail
