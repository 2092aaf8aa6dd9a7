#include "fit/solve/anchored_system.hpp"

#include <algorithm>

namespace sagfit::detail {
namespace {

using std::size_t;

double largest_size(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

}  // namespace

Anchor choose_anchor(const StencilMatrix& data) {
  Anchor best;
  for (size_t node = 0; node < data.size(); ++node) {
    if (data.diagonal(node) > best.weight) best = {node, data.diagonal(node)};
  }
  return best;
}

AnchoredSystem::AnchoredSystem(NormalEquations equations, Anchor anchor, int threads)
    : equations_(std::move(equations)),
      penalty_(equations_.basis),
      anchor_(anchor),
      threads_(threads),
      solver_(make_solver(equations_.matrix.nx(), equations_.matrix.ny(), threads)) {}

void AnchoredSystem::build_matrix(double data_ridge, double empty_ridge) {
  const StencilMatrix& data = equations_.matrix;
  if (matrix_ == nullptr) matrix_ = std::make_shared<StencilMatrix>(data.nx(), data.ny());
  *matrix_ = data;
  penalty_.add_to(*matrix_, penalty_weight_.weight);
  for (size_t i = 0; i < data.nx(); ++i) {
    for (size_t j = 0; j < data.ny(); ++j) {
      matrix_->at(i, 0, j, 0) *= 1 + (data.at(i, 0, j, 0) > 0 ? data_ridge : empty_ridge);
    }
  }
  matrix_->diagonal(anchor_.node) += anchor_.weight;
}

void AnchoredSystem::set_penalty(PenaltyWeight penalty_weight) {
  // Far from the data the penalty is so soft that rounding could make a pivot negative. A ridge of
  // the order of that rounding lets the surface relax towards its start there.
  constexpr double kRounding = 1e-14;  // of a sum of 49 products, relative to the diagonal
  constexpr double kRidgeStep = 100;   // two steps then reach what refinement can still repair
  // The rounding of a solve grows as smoothing * spans^2, and passes 1e-12 here.
  constexpr double kStiff = 1e4;
  penalty_weight_ = penalty_weight;
  const TensorBasis& basis = equations_.basis;
  for (const double ridge : {0.0, kRounding, kRidgeStep * kRounding}) {
    build_matrix(ridge, std::max(kRounding, kRidgeStep * ridge));
    needs_refinement_ = ridge > 0 || penalty_weight.smoothing * square(basis.most_spans()) > kStiff;
    if (solver_->set_up(matrix_)) return;
  }
  fail("the data do not determine a surface on {} x {} spans; use fewer spans or more smoothing",
       basis.x.spans(), basis.y.spans());
}

std::vector<double> AnchoredSystem::solve(std::span<const double> rhs,
                                          std::vector<double> start) const {
  constexpr int kMostRefinements = 4;  // each gains two digits or more at the strongest smoothing
  constexpr double kSettled = 1e-6;    // of the first step; the next would be that much smaller
  std::vector<double> solution = std::move(start);
  solution.resize(rhs.size());
  const auto improve = [&](bool is_start) {
    std::vector<double> step = equations_.matrix.multiply(solution);
    if (!is_start) penalty_.apply(solution, penalty_weight_.weight, step);
    step[anchor_.node] += anchor_.weight * solution[anchor_.node];
    for (size_t i = 0; i < step.size(); ++i) step[i] = rhs[i] - step[i];
    solver_->solve(step);
    add_scaled(solution, 1, step);
    return largest_size(step);
  };
  const double departure = improve(true);
  for (int pass = 0; needs_refinement_ && pass < kMostRefinements; ++pass) {
    if (improve(false) <= kSettled * departure) break;
  }
  return solution;
}

}  // namespace sagfit::detail
