#pragma once

#include <functional>
#include <span>
#include <vector>

#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// What fixes the piston: exact pins, and measured heights that are already rows of the matrix.
struct Ties {
  std::vector<Vec2> pins;
  /// The heights' rows summed with their weights (empty if none), and the sum of those weights.
  std::vector<double> height_sums;
  double height_weight = 0;
};

/// The piston and a multiplier for each pin, as a border of the anchored matrix, reduced to their
/// small Schur complement.
class Border {
 public:
  using Solve = std::function<std::vector<double>(std::span<const double>)>;
  Border(const TensorBasis& basis, const Ties& ties, const Solve& solve);

  /// Corrects `solution`, the anchored matrix's own, for the border's right-hand side `values`:
  /// the weighted sum of the heights, then each pin's height. Returns the piston and multipliers.
  std::vector<double> complete(std::vector<double>& solution, std::span<const double> values) const;

  /// What the piston and the pins add to the anchored matrix's variance of a height.
  double variance_term(const BasisRow& row) const;

 private:
  double project(std::size_t column, std::span<const double> coefficients) const;

  TensorBasis basis_;
  Ties ties_;
  std::vector<std::vector<double>> responses_;  // the matrix's solution for each column
  std::vector<double> inverse_;
};

}  // namespace sagfit::detail
