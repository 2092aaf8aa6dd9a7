#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fit/assembly/normal_equations.hpp"
#include "fit/assembly/penalty.hpp"
#include "fit/solve/solver.hpp"

namespace sagfit::detail {

/// Slopes leave the piston free, so a spring of this weight holds one coefficient at zero.
struct Anchor {
  std::size_t node = 0;
  double weight = 0;
};

/// The best-measured coefficient, with its own diagonal entry as the weight.
Anchor choose_anchor(const StencilMatrix& data);

/// A smoothing, and the weight on the penalty that it stands for.
struct PenaltyWeight {
  double smoothing = 0, weight = 0;
};

/// data + weight * penalty + anchor, ready to solve.
class AnchoredSystem {
 public:
  AnchoredSystem(NormalEquations equations, Anchor anchor, int threads);

  /// Each call reuses the solver's analysis and memory.
  void set_penalty(PenaltyWeight penalty_weight);

  const NormalEquations& equations() const { return equations_; }
  const Penalty& penalty() const { return penalty_; }
  Anchor anchor() const { return anchor_; }
  PenaltyWeight penalty_weight() const { return penalty_weight_; }
  int threads() const { return threads_; }
  std::shared_ptr<const StencilMatrix> matrix() const { return matrix_; }
  Solver& solver() { return *solver_; }

  /// Solves for the departure from `start`, on which the penalty must vanish; empty means 0.
  /// Any number of threads may solve at once.
  std::vector<double> solve(std::span<const double> rhs, std::vector<double> start = {}) const;

 private:
  void build_matrix(double data_ridge, double empty_ridge);

  NormalEquations equations_;
  Penalty penalty_;
  Anchor anchor_;
  int threads_;
  std::unique_ptr<Solver> solver_;
  std::shared_ptr<StencilMatrix> matrix_;
  PenaltyWeight penalty_weight_;
  bool needs_refinement_ = false;
};

}  // namespace sagfit::detail
