#pragma once

#include <functional>

namespace sagfit::detail {

/// What one penalised fit says about its smoothing.
struct SmoothingEvidence {
  double residual_sum;  ///< weighted squared residuals
  double penalty;       ///< the penalty term, its weight included
  double effective_parameters;
  double least = 0;           ///< the floor that this fit turned out to need, and used
  double least_variance = 0;  ///< of the noise, if more is known of it than the residual shows
};

struct SmoothingRange {
  double least, start, most;
  double equations;
  double unpenalised;  ///< the dimension of what the penalty leaves alone
  int max_trials;
  /// The search smooths no further than to this many effective parameters.
  double least_parameters = 0;
  /// In the logarithm. A fifth more smoothing changes the cut-off wavelength by 5 %.
  double tolerance = 0.2;
};

enum class SmoothingStop { given, converged, floor, ceiling, nothing_to_smooth, out_of_trials };

/// As in SpanTrial::stop.
const char* name_of(SmoothingStop stop);

struct SmoothingOutcome {
  /// Always the value tried last, so that its factorisation can be kept.
  double smoothing;
  SmoothingStop stop;
};

/// Finds the smoothing of greatest restricted likelihood.
SmoothingOutcome search_smoothing(const SmoothingRange& range,
                                  const std::function<SmoothingEvidence(double)>& try_smoothing);

}  // namespace sagfit::detail
