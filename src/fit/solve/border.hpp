#pragma once

#include <functional>
#include <span>
#include <vector>

#include "surface/bicubic.hpp"
#include "surface/label_grid.hpp"

namespace sagfit::detail {

/// What fixes the pistons: exact pins, and measured heights that are already rows of the matrix.
struct Ties {
  std::vector<Vec2> pins;
  /// For each piston in turn, its heights' rows summed with their weights; empty if there are none.
  std::vector<double> height_sums{};
  /// For each piston, the sum of those weights.
  std::vector<double> height_weights{0};
  /// Where each piston holds, from 1; empty if there is only one.
  LabelGrid steps{};

  std::size_t pistons() const { return height_weights.size(); }
  std::size_t piston_at(Vec2 point) const { return steps.labels.empty() ? 0 : steps.at(point) - 1; }
};

/// The pistons and a multiplier for each pin, as a border of the anchored matrix, reduced to their
/// small Schur complement.
class Border {
 public:
  using Solve = std::function<std::vector<double>(std::span<const double>)>;
  Border(const TensorBasis& basis, const Ties& ties, const Solve& solve);

  /// Corrects `solution`, the anchored matrix's own, for the border's right-hand side `values`:
  /// each piston's weighted sum of heights, then each pin's height. Returns the pistons and
  /// multipliers.
  std::vector<double> complete(std::vector<double>& solution, std::span<const double> values) const;

  /// What the piston and the pins add to the anchored matrix's variance of a height.
  double variance_term(Vec2 point, const BasisRow& row) const;

 private:
  std::span<const double> height_sums(std::size_t piston) const;
  double project(std::size_t column, std::span<const double> coefficients) const;

  TensorBasis basis_;
  Ties ties_;
  std::vector<std::vector<double>> responses_;  // the matrix's solution for each column
  std::vector<double> corner_;                  // the border's own block
  std::vector<double> inverse_;
};

}  // namespace sagfit::detail
