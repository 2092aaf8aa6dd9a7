#pragma once

#include <vector>

#include "fit/select/model.hpp"

namespace sagfit::detail {

/// Why several samples may lie at one place.
enum class Repeats { unexplained, of_tiles, of_frames };

/// What a fit's circumstances change of its diagnosis.
struct Circumstances {
  /// A robust fit has dealt with its outliers.
  bool is_robust = false;
  /// Measured heights fix all that a missing slope would.
  bool is_free_axis_known = false;
  /// The noise variance of the frame that the model was chosen for, if that was another.
  double example_variance = kInfinity;
  Repeats repeats = Repeats::unexplained;
};

/// The warnings that the slopes and their residuals call for. Nothing is repaired. The model's
/// residuals must have been measured.
std::vector<Warning> diagnose_slopes(const Problem& problem, const Model& model,
                                     const Circumstances& circumstances);

}  // namespace sagfit::detail
