#pragma once

#include "fit/select/model.hpp"

namespace sagfit::detail {

/// Up to here a fit takes milliseconds.
inline constexpr double kCheapCells = 32.0 * 32.0;
/// Up to here a fit takes a tenth of a second.
inline constexpr double kQuickCells = 128.0 * 128.0;
/// Times the supported spans: every slope can then be met.
inline constexpr int kBeyondSamples = 2;

/// What the caller fixed of the spline, and the bound on what is left to choose.
struct SplineRequest {
  std::optional<Spans> spans{};
  std::optional<double> smoothing{};
  double most_cells = kInfinity;  ///< of chosen spans, which memory bounds too
  /// Of a search on much the same samples, from whose smoothings this one starts.
  std::span<const SpanTrial> earlier{};
};

/// The spans and the smoothing with the best score, for white noise.
SolvedModel search_spans(const Problem& problem, const SplineRequest& request);

/// The spline with whichever of the two the request leaves open, for the noise that it finds.
SolvedModel fit_spline(const Problem& problem, const SplineRequest& request);

}  // namespace sagfit::detail
