#pragma once

#include <memory>
#include <span>
#include <vector>

#include "linalg/cholesky/grid_cholesky.hpp"
#include "linalg/multigrid/edge_solver.hpp"
#include "linalg/multigrid/transfer.hpp"

namespace sagfit::detail {

/// A symmetric V-cycle on Galerkin levels, as a preconditioner. Each level has a Gauss-Seidel sweep
/// on the way down and one on the way up, with an exact solve along its edges. The coarsest level
/// is factored. The result does not depend on the number of threads.
class Multigrid {
 public:
  Multigrid(std::shared_ptr<const Transfers> transfers, int threads);

  /// False if the matrix is not positive definite.
  bool set_up(std::shared_ptr<const RunMatrix> matrix);

  /// The coarse levels' vectors. Each solve has its own, so that several can run at once.
  struct Workspace {
    std::vector<std::vector<double>> rhs, x;
  };
  Workspace workspace() const;

  /// Writes the approximate solution to x.
  void cycle(std::span<const double> rhs, std::span<double> x, Workspace& work,
             std::size_t level = 0) const;

 private:
  std::shared_ptr<const Transfers> transfers_;
  std::vector<std::shared_ptr<const RunMatrix>> matrices_;
  std::vector<EdgeSolver> edges_;
  GridCholesky coarsest_;
  int threads_;
};

}  // namespace sagfit::detail
