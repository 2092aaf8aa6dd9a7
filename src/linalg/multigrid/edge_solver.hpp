#pragma once

#include "linalg/multigrid/node_block.hpp"

namespace sagfit::detail {

/// Solves exactly for the nodes near a jump in a matrix's diagonal, as at the aperture's edge.
/// B-splines that the data barely touch are nearly dependent there, and sweeps do not move them.
class EdgeSolver {
 public:
  /// False if the matrix is not positive definite on those nodes.
  bool set_up(const RunMatrix& matrix);
  /// Takes its blocks of nodes in turn, or for a symmetric cycle in the opposite order.
  void correct(bool is_backward, std::span<const double> rhs, std::span<double> x) const;

 private:
  std::vector<NodeBlock> blocks_;
};

}  // namespace sagfit::detail
