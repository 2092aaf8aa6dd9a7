#include <mutex>

#include "fit/solve/solver.hpp"
#include "linalg/multigrid/conjugate_gradients.hpp"
#include "linalg/stencil/even_trace.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Shares of an energy, so a solve's slopes are right to 1 % of the noise in rms, or to
// three parts in a million of the detail that lies beyond the first guess.
constexpr double kOfNoise = 1e-4, kOfDetail = 1e-11;
// The error is then in short waves, and changes the heights no more.
constexpr double kOfNoiseWhenFirm = 3e-4;
// Counts the effective parameters to a few parts in a thousand.
constexpr double kOfProbe = 1e-3;
// Four to twenty are usual. The first cost about as much as a factorisation, and the second are for
// when there is no memory for one.
constexpr int kMostIterations = 200, kLastResortIterations = 2000;

class MultigridSolver : public Solver {
 public:
  MultigridSolver(GridRows grid, std::shared_ptr<const Transfers> transfers, double spare_bytes)
      : grid_(grid),
        iteration_(std::move(transfers), grid.threads),
        can_factor_(direct_solver_bytes(static_cast<double>(grid.nx),
                                        static_cast<double>(grid.ny)) < spare_bytes) {}

  bool set_up(std::shared_ptr<const RunMatrix> matrix, Conditioning conditioning) override {
    matrix_ = std::move(matrix);
    if (direct_ && conditioning == Conditioning::good) direct_.reset();
    if (!direct_) {
      if (!iteration_.set_up(matrix_)) return false;
      if (conditioning == Conditioning::good || finds_a_known_solution()) return true;
      direct_ = fallback();
    }
    return direct_->set_up(matrix_, conditioning);
  }

  void add_solution(std::span<double> rhs, std::span<double> x,
                    const SolveHints& hints) const override {
    reach({kOfDetail, most_iterations(), hints.objective,
           hints.is_firm ? kOfNoiseWhenFirm : kOfNoise, hints.watcher},
          rhs, x);
  }

  // The probes are scaled by the diagonal, so that nodes without data add nothing to the variance.
  double trace_of_share(const RunMatrix& part, size_t probes) override {
    if (const std::optional<double> trace = trace_by_symbols(part, *matrix_)) return *trace;
    double sum = 0;
    for (size_t k = 0; k < probes; ++k) {
      std::vector<double> probe = grid_.zeros();
      const auto for_each_node = [&](size_t i, auto visit) {
        std::vector<double> signs(grid_.ny), diagonal(grid_.ny);
        fill_with_signs(signs, k * grid_.nx + i);
        part.row(i).read_diagonal(diagonal);
        for (size_t j = 0; j < grid_.ny; ++j) {
          if (diagonal[j] > 0) visit(i * grid_.ny + j, signs[j] * std::sqrt(diagonal[j]));
        }
      };
      grid_.for_each([&](size_t i) {
        for_each_node(i, [&](size_t node, double scale) { probe[node] = 1 / scale; });
      });
      std::vector<double> rhs = part.multiply(probe);
      std::ranges::fill(probe, 0.0);
      reach({kOfProbe, most_iterations()}, rhs, probe);
      sum += grid_.sum([&](size_t i) {
        double of_row = 0;
        for_each_node(i, [&](size_t node, double scale) { of_row += scale * probe[node]; });
        return of_row;
      });
    }
    return sum / static_cast<double>(probes);
  }

 private:
  std::unique_ptr<Solver> fallback() const {
    if (can_factor_) return make_direct_solver(grid_);
    fail(
        "the iterative solve does not converge on {} x {} spans, and there is too little memory "
        "for a direct one; use more smoothing, such as 0.01, or fewer spans",
        grid_.nx - 3, grid_.ny - 3);
  }

  int most_iterations() const { return can_factor_ ? kMostIterations : kLastResortIterations; }

  void reach(const IterationGoal& goal, std::span<double> residual, std::span<double> x) const {
    std::unique_lock lock(direct_mutex_);
    if (!direct_) {
      lock.unlock();
      if (iteration_.improve(residual, x, goal)) return;
      lock.lock();
    }
    if (!direct_) {
      std::unique_ptr<Solver> direct = fallback();
      if (!direct->set_up(matrix_, Conditioning::doubtful))
        fail("the data do not determine a surface; use fewer spans or more smoothing");
      direct_ = std::move(direct);
    }
    lock.unlock();
    direct_->add_solution(residual, x, {});
  }

  // A shape that costs almost no energy can stay wrong while the iteration seems to converge. Such
  // shapes are rough, so the error's steps are judged: far from the data it may well be smooth.
  bool finds_a_known_solution() const {
    constexpr int kMostTestIterations = 60;  // several solves follow, and a factor serves them all
    constexpr double kLargestStep = 0.02;    // at a node of average weight; a missed shape has 1
    std::vector<double> known = grid_.zeros(), error = grid_.zeros();
    grid_.for_each([&](size_t i) { fill_with_signs(grid_.row(known, i), i); });
    std::vector<double> rhs = matrix_->multiply(known);
    if (!iteration_.improve(rhs, error,
                            {kOfDetail, can_factor_ ? kMostTestIterations : kLastResortIterations}))
      return false;
    add_scaled(error, -1, known);
    const std::vector<double> diagonal = matrix_->diagonal();
    const double mean = matrix_->trace() / static_cast<double>(grid_.size());
    for (size_t node = 0; node + grid_.ny < error.size(); ++node) {
      const size_t beside = (node + 1) % grid_.ny == 0 ? node : node + 1;
      for (const size_t next : {beside, node + grid_.ny}) {
        if (square(error[next] - error[node]) * std::min({diagonal[node], diagonal[next], mean}) >
            square(kLargestStep) * mean)
          return false;
      }
    }
    return true;
  }

  GridRows grid_;
  ConjugateGradients iteration_;
  bool can_factor_;
  std::shared_ptr<const RunMatrix> matrix_;
  mutable std::mutex direct_mutex_;
  mutable std::unique_ptr<Solver> direct_;
};

}  // namespace

std::unique_ptr<Solver> make_multigrid_solver(GridRows grid,
                                              std::shared_ptr<const Transfers> transfers,
                                              double spare_bytes) {
  return std::make_unique<MultigridSolver>(grid, std::move(transfers), spare_bytes);
}

}  // namespace sagfit::detail
