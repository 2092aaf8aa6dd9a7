#include "linalg/dense/smoothing_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/fail.hpp"

namespace sagfit::detail {

const char* name_of(SmoothingStop stop) {
  constexpr std::array kNames = {"given",   "converged",         "floor",
                                 "ceiling", "nothing_to_smooth", "out_of_trials"};
  return kNames.at(static_cast<std::size_t>(stop));
}

// The likelihood is stationary where the penalty per penalised parameter equals the residual sum
// per remaining equation. The log of their ratio is the step of a fixed-point iteration, which
// secants speed up.
SmoothingOutcome search_smoothing(const SmoothingRange& range,
                                  const std::function<SmoothingEvidence(double)>& try_smoothing) {
  // Steps are in the logarithm.
  constexpr double kLongestStep = 7;         // a factor of 1000, so that few steps cross the range
  constexpr double kStepGrowth = 3;          // a secant is trusted this far beyond its two points
  constexpr double kFewestParameters = 0.1;  // less than this has no visible shape
  constexpr double kTinyCount = 1e-3;  // keeps a count that rounding made negative out of the log
  double smoothing = std::clamp(range.start, range.least, range.most);
  double last_step = 0;
  double last_imbalance = kNan;
  for (int trials = 1;; ++trials) {
    const SmoothingEvidence trial = try_smoothing(smoothing);
    if (trial.least > smoothing) {
      last_step += std::log(trial.least / smoothing);
      smoothing = trial.least;
    }
    const double penalised = trial.effective_parameters - range.unpenalised;
    const double variance = std::max(
        trial.least_variance,
        trial.residual_sum / std::max(range.equations - trial.effective_parameters, kTinyCount));
    double imbalance = std::log(variance * std::max(penalised, kTinyCount) / trial.penalty);
    // The count falls as the root of the smoothing.
    const double room = range.least_parameters > 0
                            ? 2 * std::log(trial.effective_parameters / range.least_parameters)
                            : kInfinity;
    if (range.least_parameters > 0) imbalance = std::fmin(imbalance, room);
    if (!std::isfinite(imbalance) || (imbalance > 0 && penalised < kFewestParameters)) {
      return {smoothing, SmoothingStop::nothing_to_smooth};
    }

    double step = imbalance;
    if (trials > 1) {
      const double slope = (imbalance - last_imbalance) / last_step;
      step = slope < 0 ? -imbalance / slope : std::copysign(kLongestStep, imbalance);
      const double longest = std::max(kStepGrowth * std::abs(last_step), std::abs(imbalance));
      step = std::clamp(step, -longest, room > 0 ? std::min(longest, room) : longest);
    }
    if (std::abs(step) < range.tolerance) return {smoothing, SmoothingStop::converged};
    const double next =
        std::clamp(smoothing * std::exp(std::clamp(step, -kLongestStep, kLongestStep)),
                   std::max(range.least, trial.least), range.most);
    last_step = std::log(next / smoothing);
    if (std::abs(last_step) < range.tolerance)
      return {smoothing, step < 0 ? SmoothingStop::floor : SmoothingStop::ceiling};
    if (trials == range.max_trials) return {smoothing, SmoothingStop::out_of_trials};
    last_imbalance = imbalance;
    smoothing = next;
  }
}

}  // namespace sagfit::detail
