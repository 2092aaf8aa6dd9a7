#pragma once

#include <functional>
#include <mutex>
#include <optional>

#include "linalg/multigrid/multigrid.hpp"

namespace sagfit::detail {

/// When to stop, in the energy e' A e of the error e.
struct IterationGoal {
  /// As a share of the solution's own energy.
  double relative;
  int most_iterations;
  /// Or as a share of what is left of this objective, if that is more.
  double objective = 0, of_objective = 0;
  std::function<void(int iteration)> watcher{};
};

/// Conjugate gradients, with one multigrid cycle as the preconditioner.
class ConjugateGradients {
 public:
  ConjugateGradients(std::shared_ptr<const Transfers> transfers, int threads)
      : multigrid_(std::move(transfers), threads) {}

  /// False if the matrix is not positive definite.
  bool set_up(std::shared_ptr<const RunMatrix> matrix);

  /// Adds to x and takes from its residual, step by step. False if the goal is not reached. Any
  /// number of threads may do this at once.
  bool improve(std::span<double> residual, std::span<double> x, const IterationGoal& goal) const;

 private:
  struct Vectors {
    std::vector<double> direction, image;
    Multigrid::Workspace coarse;
  };

  Vectors take_vectors() const;
  bool iterate(std::span<double> residual, std::span<double> x, const IterationGoal& goal,
               Vectors& work) const;

  Multigrid multigrid_;
  std::shared_ptr<const RunMatrix> matrix_;
  mutable std::mutex mutex_;
  mutable std::optional<Vectors> spare_;
};

}  // namespace sagfit::detail
