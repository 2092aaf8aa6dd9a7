#include "linalg/multigrid/conjugate_gradients.hpp"

#include <utility>

#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Follows the energy that each step takes from the error.
class EnergyGains {
 public:
  void add(double gain) {
    gains_.push_back(gain);
    total_ += gain;
  }

  // The gains to come are taken as a geometric series, at the slowest recent rate.
  bool meets(const IterationGoal& goal) const {
    constexpr size_t kRecentShare = 5;  // a long iteration gains unevenly, so a fifth of it counts
    constexpr double kFastestRate = 0.05;  // the first steps do better than those to come
    const size_t count = gains_.size();
    if (count < 2) return false;
    double rate = kFastestRate;
    for (size_t back = 1; back <= 1 + count / kRecentShare; ++back) {
      const double fall = gains_.back() / gains_[count - 1 - back];
      rate = std::max(rate, std::pow(fall, 1 / static_cast<double>(back)));
    }
    return rate < 1 &&
           gains_.back() * rate / (1 - rate) <=
               std::max(goal.relative * total_, goal.of_objective * (goal.objective - total_));
  }

 private:
  std::vector<double> gains_;
  double total_ = 0;
};

}  // namespace

bool ConjugateGradients::set_up(std::shared_ptr<const RunMatrix> matrix) {
  matrix_ = std::move(matrix);
  return multigrid_.set_up(matrix_);
}

// Fresh memory costs as much as an iteration, so one set is kept from solve to solve.
ConjugateGradients::Vectors ConjugateGradients::take_vectors() const {
  if (const std::lock_guard lock(mutex_); spare_) return *std::exchange(spare_, std::nullopt);
  return {matrix_->grid().zeros(), matrix_->grid().zeros(), multigrid_.workspace()};
}

bool ConjugateGradients::improve(std::span<double> residual, std::span<double> x,
                                 const IterationGoal& goal) const {
  Vectors work = take_vectors();
  const bool has_converged = iterate(residual, x, goal, work);
  const std::lock_guard lock(mutex_);
  spare_ = std::move(work);
  return has_converged;
}

bool ConjugateGradients::iterate(std::span<double> residual, std::span<double> x,
                                 const IterationGoal& goal, Vectors& work) const {
  const GridRows& grid = matrix_->grid();
  std::vector<double>& direction = work.direction;
  std::vector<double>& image = work.image;
  EnergyGains gains;
  double last_size = 0;
  for (int iteration = 1; !gains.meets(goal); ++iteration) {
    if (iteration > goal.most_iterations) return false;
    if (goal.watcher) goal.watcher(iteration);
    multigrid_.cycle(residual, image, work.coarse);
    const double size =
        grid.sum([&](size_t i) { return dot(grid.row(residual, i), grid.row(image, i)); });
    if (size == 0) break;
    if (iteration > 1) {
      grid.for_each([&](size_t i) {
        add_scaled(grid.row(image, i), size / last_size, grid.row(direction, i));
      });
    }
    std::swap(direction, image);
    const double curvature = grid.sum([&](size_t i) {
      std::ranges::fill(grid.row(image, i), 0.0);
      matrix_->add_row_product(i, direction, 1, grid.row(image, i));
      return dot(grid.row(direction, i), grid.row(image, i));
    });
    if (!(size > 0 && curvature > 0)) return false;
    const double step = size / curvature;
    grid.for_each([&](size_t i) {
      add_scaled(grid.row(x, i), step, grid.row(direction, i));
      add_scaled(grid.row(residual, i), -step, grid.row(image, i));
    });
    gains.add(step * size);
    last_size = size;
  }
  return true;
}

}  // namespace sagfit::detail
