#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "linalg/multigrid/transfer.hpp"

namespace sagfit::detail {

/// With very little smoothing, the data may leave shapes that only the penalty sets.
enum class Conditioning { good, doubtful };

/// What an iterative solve can use, and a direct one passes over.
struct SolveHints {
  /// A lower bound on the least-squares objective before the solve, or 0. What is left of it
  /// afterwards is noise, and there is no use in solving far below that.
  double objective = 0;
  /// Told of each iteration, on the calling thread. It may throw.
  std::function<void(int iteration)> watcher{};
  /// Whether the samples fill a grid under a firm penalty, which leaves no shape that is slow to
  /// settle.
  bool is_firm = false;
};

/// Solves positive definite systems on one grid of coefficients. This is all that the stages know
/// of how a system is solved.
class Solver {
 public:
  virtual ~Solver() = default;

  /// Prepares for a matrix, which the solver may keep. A later call reuses whatever depends on the
  /// grid alone. False if the matrix is not positive definite.
  virtual bool set_up(std::shared_ptr<const RunMatrix> matrix, Conditioning conditioning) = 0;

  /// Adds the solution to x, and spoils `rhs`. Any number of threads may solve at once.
  virtual void add_solution(std::span<double> rhs, std::span<double> x,
                            const SolveHints& hints) const = 0;

  /// trace(matrix^-1 part), for a positive semidefinite part of the matrix. Exact if that is
  /// cheap, and else Hutchinson's estimate from this many probes.
  virtual double trace_of_share(const RunMatrix& part, std::size_t probes) = 0;

  /// Of the matrix. Nothing from an iterative solver.
  virtual std::optional<double> log_determinant() { return std::nullopt; }
};

/// Random values of 1 or -1. Each seed has its own stream, so that threads can share the work.
void fill_with_signs(std::span<double> values, std::size_t seed);

std::unique_ptr<Solver> make_direct_solver(GridRows grid);
double direct_solver_bytes(double nx, double ny);

/// Conjugate gradients with a multigrid cycle. Where that does not converge the matrix is factored
/// after all, and if there is no memory for that, it throws.
std::unique_ptr<Solver> make_multigrid_solver(GridRows grid,
                                              std::shared_ptr<const Transfers> transfers,
                                              double spare_bytes);

}  // namespace sagfit::detail
