#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fit/assembly/normal_equations.hpp"
#include "fit/assembly/penalty.hpp"
#include "fit/solve/coarse_levels.hpp"
#include "fit/solve/solver.hpp"

namespace sagfit::detail {

/// The best-measured coefficient, with its own diagonal entry as the weight.
Anchor choose_anchor(const RunMatrix& data, Method method = Method::by_size);

/// From this smoothing up, the penalty sets every shape that the data leave free, well clear of
/// rounding.
double safe_smoothing(const TensorBasis& basis);

/// A smoothing, and the weight on the penalty that it stands for.
struct PenaltyWeight {
  double smoothing = 0, weight = 0;
};

/// data + weight * penalty + anchor, ready to solve: by multigrid if it is large.
class AnchoredSystem {
 public:
  AnchoredSystem(NormalEquations equations, Anchor anchor, int threads,
                 Method method = Method::by_size);

  /// Each call reuses the solver's analysis and memory.
  void set_penalty(PenaltyWeight penalty_weight);

  const NormalEquations& equations() const { return equations_; }
  const Penalty& penalty() const { return penalty_; }
  Anchor anchor() const { return anchor_; }
  PenaltyWeight penalty_weight() const { return penalty_weight_; }
  int threads() const { return threads_; }
  const RunMatrix& matrix() const { return *matrix_; }
  /// Null unless it is solved by multigrid.
  const CoarseLevels* coarse_levels() const { return coarse_.get(); }
  Solver& solver() { return *solver_; }

  /// Solves for the departure from `start`, on which the penalty must vanish; empty means 0.
  /// Any number of threads may solve at once.
  std::vector<double> solve(std::span<const double> rhs, std::vector<double> start = {},
                            const SolveHints& hints = {}) const;

 private:
  void build_matrix(double data_ridge, double empty_ridge);
  /// Moves a start and its residual on by the coarsest level's solution. From the objective at
  /// zero, returns a lower bound on what is left of it.
  double add_first_guess(std::span<const double> rhs, double objective, std::span<double> residual,
                         std::span<double> solution) const;

  NormalEquations equations_;
  Penalty penalty_;
  Anchor anchor_;
  int threads_;
  Method method_;
  std::unique_ptr<CoarseLevels> coarse_;
  std::unique_ptr<Solver> solver_;
  std::shared_ptr<const RunMatrix> matrix_;
  double pull_to_guess_ = 0;  // added to a large system's diagonal
  PenaltyWeight penalty_weight_;
  bool needs_refinement_ = false;
};

}  // namespace sagfit::detail
