#include "fit/solve/anchored_system.hpp"

#include <algorithm>

#include "support/memory.hpp"

namespace sagfit::detail {
using std::size_t;

Anchor choose_anchor(const RunMatrix& data, Method method) {
  Anchor best;
  for (size_t i = 0; i < data.nx(); ++i) {
    for (const StencilRow::Run& run : data.row(i).runs()) {
      const double* first = data.row(i).entries(run, 0, run.begin);
      const double* largest =
          std::max_element(first, first + (run.is_even ? 1 : run.end - run.begin));
      if (*largest > best.weight) best = {i * data.ny() + run.begin + (largest - first), *largest};
    }
  }
  // Coarse levels cannot follow the dent that a stiff spring makes, and would shift the piston
  // slowly.
  constexpr double kSoftWhenLarge = 0.01;
  if (uses_multigrid({static_cast<int>(data.nx()) - 3, static_cast<int>(data.ny()) - 3}, method))
    best.weight *= kSoftWhenLarge;
  return best;
}

double safe_smoothing(const TensorBasis& basis) {
  // Rounding then moves 1e-14 of the sag. Checking costs a large system more than a digit is worth.
  constexpr double kSafeOnSquares = 1e-2, kSafeWhenLarge = 1e-3;
  // On oblong cells the penalty is weaker along the long side, by the sixth power.
  const double aspect = basis.x.mean_width() / basis.y.mean_width();
  return (is_large(basis.spans()) ? kSafeWhenLarge : kSafeOnSquares) *
         std::pow(std::max(aspect, 1 / aspect), 6);
}

AnchoredSystem::AnchoredSystem(NormalEquations equations, Anchor anchor, int threads, Method method)
    : equations_(std::move(equations)),
      penalty_(equations_.basis, threads),
      anchor_(anchor),
      threads_(threads),
      method_(method) {
  constexpr double kOfMemory = 0.8;  // leaves room for the samples and the matrices
  const GridRows grid{equations_.matrix.nx(), equations_.matrix.ny(), threads};
  if (uses_multigrid(equations_.basis.spans(), method))
    coarse_ = std::make_unique<CoarseLevels>(equations_, anchor);
  solver_ =
      coarse_ ? make_multigrid_solver(grid, coarse_->transfers(), kOfMemory * memory_limit_bytes())
              : make_direct_solver(grid);
}

void AnchoredSystem::build_matrix(double data_ridge, double empty_ridge) {
  const RunMatrix& data = equations_.matrix;
  const size_t anchor_i = anchor_.node / data.ny(), anchor_j = anchor_.node % data.ny();
  const Stretches of_penalty = penalty_.even();
  matrix_ = std::make_shared<RunMatrix>(data.grid(), [&](size_t i) {
    Stretches even = common_stretches(data.row(i).even(), of_penalty);
    if (i == anchor_i) even = common_stretches(even, {{0, anchor_j}, {anchor_j + 1, data.ny()}});
    return StencilRow(data.ny(), even, [&](const StencilBlock& block) {
      data.row(i).add_to(block);
      double* diagonal = block.line(0, 0);
      const std::vector<double> of_data(diagonal, diagonal + block.size());
      penalty_.add_to(i, block, penalty_weight_.weight);
      for (size_t n = 0; n < block.size(); ++n)
        diagonal[n] =
            diagonal[n] * (1 + (of_data[n] > 0 ? data_ridge : empty_ridge)) + pull_to_guess_;
      if (i == anchor_i && block.begin <= anchor_j && anchor_j < block.end)
        diagonal[anchor_j - block.begin] += anchor_.weight;
    });
  });
}

void AnchoredSystem::set_penalty(PenaltyWeight penalty_weight) {
  // Far from the data the penalty is so soft that rounding could make a pivot negative. A ridge of
  // the order of that rounding lets the surface relax towards its start there.
  constexpr double kRounding = 1e-14;  // of a sum of 49 products, relative to the diagonal
  constexpr double kRidgeStep = 100;   // two steps then reach what refinement can still repair
  // The rounding of a solve grows as smoothing * spans^2, and passes 1e-12 here.
  constexpr double kStiff = 1e4;
  // An iteration is only good to 1e-6 or so of the detail, which that rounding passes here.
  constexpr double kStiffForIteration = 1e10;
  // Of the penalty's diagonal. Coarse levels would hold only its rounding, far from the data. This
  // lets the surface relax to the first guess there, over some tens of spans.
  constexpr double kPullToGuess = 1e-11;
  penalty_weight_ = penalty_weight;
  const TensorBasis& basis = equations_.basis;
  const double stiffness = penalty_weight.smoothing * square(basis.most_spans());
  const Conditioning conditioning = penalty_weight.smoothing < safe_smoothing(basis)
                                        ? Conditioning::doubtful
                                        : Conditioning::good;
  if (coarse_)
    pull_to_guess_ =
        kPullToGuess * penalty_weight.weight * penalty_.trace() / static_cast<double>(basis.size());
  for (const double ridge : {0.0, kRounding, kRidgeStep * kRounding}) {
    if (coarse_ && ridge == 0 && !coarse_->set_penalty(penalty_weight.weight)) break;
    build_matrix(ridge, coarse_ ? 0 : std::max(kRounding, kRidgeStep * ridge));
    needs_refinement_ = ridge > 0 || stiffness > (coarse_ ? kStiffForIteration : kStiff);
    if (solver_->set_up(matrix_, conditioning)) return;
  }
  fail("the data do not determine a surface on {} x {} spans; use fewer spans or more smoothing",
       basis.x.spans(), basis.y.spans());
}

std::vector<double> AnchoredSystem::solve(std::span<const double> rhs, std::vector<double> start,
                                          const SolveHints& hints) const {
  constexpr int kMostRefinements = 4;  // each gains two digits or more at the strongest smoothing
  constexpr double kSettled = 1e-6;    // of the first step; the next would be that much smaller
  std::vector<double> solution = std::move(start);
  solution.resize(rhs.size());
  std::vector<double> before;
  const auto improve = [&](bool is_start) {
    if (needs_refinement_) before = solution;
    std::vector<double> residual = large_copy(rhs, threads_);
    equations_.matrix.add_product(solution, -1, residual);
    if (!is_start) penalty_.apply(solution, -penalty_weight_.weight, residual);
    residual[anchor_.node] -= anchor_.weight * solution[anchor_.node];
    SolveHints own{0, hints.watcher, method_ == Method::multigrid_beyond_band};
    if (coarse_)
      own.objective = add_first_guess(rhs, is_start ? hints.objective : 0, residual, solution);
    solver_->add_solution(residual, solution, own);
    if (needs_refinement_) add_scaled(before, -1, solution);
    return largest_size(before);
  };
  const double departure = improve(true);
  for (int pass = 0; needs_refinement_ && pass < kMostRefinements; ++pass) {
    if (improve(false) <= kSettled * departure) break;
  }
  return solution;
}

// A step s lowers the objective by s . (the residual before it + the residual after it).
double AnchoredSystem::add_first_guess(std::span<const double> rhs, double objective,
                                       std::span<double> residual,
                                       std::span<double> solution) const {
  constexpr double kRounding = 1e-15;  // of the terms that cancel in that
  const GridRows& grid = matrix_->grid();
  const double mean_diagonal = matrix_->trace() / static_cast<double>(grid.size());
  const std::vector<double> guess = coarse_->first_guess(residual);
  const double fall = grid.sum([&](size_t i) {
    const auto step = grid.row(guess, i);
    const auto left = grid.row(residual, i), own = grid.row(solution, i);
    double sum = dot(own, grid.row(rhs, i)) + dot(own, left) + dot(step, left);
    matrix_->add_row_product(i, guess, -1, left);
    add_scaled(left, pull_to_guess_, step);
    add_scaled(own, 1, step);
    return sum + dot(step, left) + kRounding * mean_diagonal * (dot(own, own) + dot(step, step));
  });
  return std::max(objective - fall, 0.0);
}

}  // namespace sagfit::detail
