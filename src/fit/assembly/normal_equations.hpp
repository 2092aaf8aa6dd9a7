#pragma once

#include <vector>

#include "fit/assembly/moments.hpp"
#include "linalg/stencil_matrix.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The unpenalised least-squares problem: matrix * coefficients = rhs, the right-hand side.
struct NormalEquations {
  TensorBasis basis;
  StencilMatrix matrix;
  std::vector<double> rhs;
  SampleTotals totals;
};

TensorBasis uniform_basis(const Domain& domain, Spans spans);

/// The moments' cells must be the spans, or an even subdivision of them.
NormalEquations assemble(const Moments& moments, Spans spans, int threads);
NormalEquations assemble(const SampleSet& samples, Spans spans);

/// The right-hand side alone, sample by sample, for new slopes at the points of a known matrix.
std::vector<double> right_hand_side(const TensorBasis& basis, const SampleSet& samples);

/// Adds weight * row' * row.
void add_outer_product(StencilMatrix& matrix, const BasisRow& row, double weight);

}  // namespace sagfit::detail
