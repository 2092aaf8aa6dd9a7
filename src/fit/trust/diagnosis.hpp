#pragma once

#include <vector>

#include "fit/select/model.hpp"

namespace sagfit::detail {

/// What a fit's circumstances change of its diagnosis.
struct Circumstances {
  /// A robust fit has dealt with its outliers.
  bool is_robust = false;
  /// Measured heights fix all that a missing slope would.
  bool is_free_axis_known = false;
  /// The noise variance of the frame that the model was chosen for, if that was another.
  double example_variance = kInfinity;
};

/// The warnings that the slopes and their residuals call for. Nothing is repaired. The model's
/// residuals must have been measured.
std::vector<Warning> diagnose_slopes(const Problem& problem, const Model& model,
                                     const Circumstances& circumstances);

}  // namespace sagfit::detail
