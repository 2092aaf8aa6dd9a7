#pragma once

#include <optional>

#include "fit/select/model.hpp"

namespace sagfit::detail {

/// Heavy tails weigh each sample by its own residual, which says nothing of another frame.
enum class Tails { learnt, left_alone };

/// Factors for the weights of dzdx and dzdy, and what they stand for.
struct LearntWeights {
  std::vector<double> wx, wy;
  UnevenNoise summary;
  /// As Model::variance_factor.
  double variance_factor = 1;
};

/// From the residuals of a model, which may have had other weights than the problem's. Nothing if
/// the noise is even, or is hidden by surface or by gross outliers.
std::optional<LearntWeights> learn_weights(const Problem& problem, const Model& model, Tails tails);

}  // namespace sagfit::detail
