#pragma once

#include <vector>

#include "fit/base/model_choice.hpp"
#include "fit/samples/neighbours.hpp"

namespace sagfit::detail {

/// Each sample's robust factor, from 0 (rejected) to 1, and its product with the given weights.
struct RobustWeights {
  std::vector<double> factors, wx, wy;
  std::size_t rejected = 0;

  RobustWeights(std::vector<double> robust_factors, const Slopes& given);
  /// The same samples under these weights, which must outlive the result.
  Problem applied_to(Problem problem) const;
};

struct RobustFit {
  SolvedModel solved;
  RobustWeights weights;
};

/// Iteratively reweighted least squares, from a plain fit until the weights settle.
RobustFit fit_robustly(const Problem& problem, const ModelRequest& request,
                       const Neighbours& neighbours);

/// `robust_unsettled`, if the weights cannot be trusted to have parted good samples from bad.
std::optional<Warning> unsettled_warning(const Problem& problem, const RobustFit& fit,
                                         const Neighbours& neighbours);

}  // namespace sagfit::detail
