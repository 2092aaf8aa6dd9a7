#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "linalg/cholesky/supernodal_cholesky.hpp"
#include "linalg/stencil/run_matrix.hpp"

namespace sagfit::detail {

/// Solves exactly for the nodes near a jump in a matrix's diagonal, as at the aperture's edge.
/// B-splines that the data barely touch are nearly dependent there, and sweeps do not move them.
class EdgeSolver {
 public:
  /// False if the matrix is not positive definite on those nodes.
  bool set_up(const RunMatrix& matrix);
  /// Changes x at those nodes so that their residual vanishes.
  void correct(std::span<const double> rhs, std::span<double> x) const;

 private:
  static constexpr std::size_t kSide = 2 * StencilRow::kHalo + 1;
  struct Equation {
    std::uint32_t node, corner;  // the corner is that of the 7 x 7 nodes that hold its stencil
    std::array<double, kSide * kSide> entries;
  };

  void read_equations(const RunMatrix& matrix, std::span<const std::uint32_t> nodes);
  /// Of the equations' matrix, with equation k at places_[k].
  LowerTriangle lower_triangle() const;

  GridRows grid_{};
  std::vector<Equation> equations_;  // in the order of their nodes
  std::vector<std::int64_t> places_;
  SupernodalCholesky factor_;
};

/// A preconditioner's factors get this share of their diagonal added. It covers what rounding does
/// to a Galerkin product, and leaves the solution as it is.
inline constexpr double kPreconditionerRidge = 1e-11;

}  // namespace sagfit::detail
