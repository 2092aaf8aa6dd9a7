#pragma once

#include <optional>
#include <vector>

#include "fit/select/span_search.hpp"

namespace sagfit::detail {

/// Iteratively reweighted least squares.
struct RobustWeights {
  explicit RobustWeights(std::size_t count) : factors(count, 1) {}

  /// Alternates between the factors and a fit of these slopes, whose weights are the given ones.
  void settle(const Problem& problem, double most_cells);

  /// For each sample, from 0 (rejected) to 1.
  std::vector<double> factors;
  std::vector<bool> is_in_patch;
  bool is_settled = true;

  std::size_t rejected() const;

  /// `robust_unsettled`, if the factors cannot be trusted to have parted good samples from bad.
  /// The model was fitted under them, and its residuals measured.
  std::optional<Warning> warning(const Problem& weighted, const Model& model) const;
};

}  // namespace sagfit::detail
