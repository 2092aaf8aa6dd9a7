#pragma once

#include "fit/select/model.hpp"

namespace sagfit::detail {

/// Up to here a fit takes a tenth of a second.
inline constexpr double kQuickCells = 128.0 * 128.0;

/// Of the slopes that carry a base: a ray then lands within about 0.1 um in a metre.
inline constexpr double kCarriedSlopeError = 1e-7;

/// What the caller fixed, and the bounds on what is left to choose.
struct ModelRequest {
  std::optional<Spans> spans{};
  std::optional<double> smoothing{};
  std::function<void(std::string_view)> progress{};
  bool may_have_base = true;
  std::optional<Shape> nominal{};
  /// Takes the form of this base, with no search, no test and so no error bar for it.
  std::optional<Base> base_like{};
  double most_cells = kInfinity;  ///< of chosen spans, which memory bounds too
  double carried_slope_error = kCarriedSlopeError;
  double most_carried_cells = 512.0 * 512.0;  ///< a STEP file is then 20 MB

  void announce(std::string_view stage) const {
    if (progress) progress(stage);
  }
};

/// What a base took out of the slopes before the spline sees them.
struct Removed {
  /// The spline keeps at least as many, so that pins, heights and the error bar have the base's
  /// freedom too.
  double parameters = 0;
  double energy = 0;
};

/// The spline alone, with whichever of the spans and the smoothing the request leaves open.
SolvedModel fit_spline(const Problem& problem, const ModelRequest& request, Removed removed = {});

/// If few samples are followed nearly exactly, the spans and not the noise set the error, and no
/// residual shows it. This then goes on to spans that can meet every slope, so that the penalty
/// alone decides what lies between the samples, and the error bar can allow for it.
SolvedModel refine_between_samples(const Problem& problem, const ModelRequest& request,
                                   SolvedModel solved, Removed removed = {});

/// The record of a search, with the chosen trial of a later one as its result.
Search followed_by(Search search, const Search& later);

/// Times the supported spans: every slope can then be met.
inline constexpr int kBeyondSamples = 2;

/// The same weight on the penalty is a smoothing that grows with the square of the cells.
double smoothing_on(Spans spans, double smoothing, Spans from);

}  // namespace sagfit::detail
