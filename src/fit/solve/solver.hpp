#pragma once

#include <memory>
#include <span>

#include "linalg/stencil_matrix.hpp"

namespace sagfit::detail {

/// Solves positive definite systems on one grid of coefficients. This is all that the stages know
/// of how a system is solved, so an iterative method can stand here beside the direct one.
class Solver {
 public:
  virtual ~Solver() = default;

  /// Prepares for a matrix, which the solver may keep. A later call reuses whatever depends on the
  /// grid alone. False if the matrix is not positive definite.
  virtual bool set_up(std::shared_ptr<const StencilMatrix> matrix) = 0;

  /// Replaces a right-hand side by the solution. Any number of threads may solve at once.
  virtual void solve(std::span<double> x) const = 0;

  /// trace(matrix^-1 part), for a positive semidefinite part of the matrix. Exact if that is
  /// cheap, and else Hutchinson's estimate from this many probes.
  virtual double trace_of_share(const StencilMatrix& part, std::size_t probes) = 0;

  /// The entries of the inverse that lie on the stencil. Call set_up again before any other use.
  virtual StencilMatrix take_selected_inverse() = 0;
};

/// The solver that suits a grid of nx by ny coefficients, and about how much memory it needs.
std::unique_ptr<Solver> make_solver(std::size_t nx, std::size_t ny, int threads);
double solver_bytes(double nx, double ny);

}  // namespace sagfit::detail
