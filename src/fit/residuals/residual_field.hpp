#pragma once

#include <optional>
#include <vector>

#include "fit/assembly/moments.hpp"
#include "fit/residuals/local_gradients.hpp"
#include "fit/residuals/noise_spectrum.hpp"
#include "fit/residuals/residuals.hpp"
#include "fit/residuals/spline_error.hpp"

namespace sagfit::detail {

/// Structure in the residuals that noise does not explain.
struct Structure {
  /// Its variance at its strongest scale, over that of the residuals; 0 if there is none.
  double share = 0;
  /// That scale, as a number of bins over the domain.
  std::size_t bins = 0;
};

/// The statistics of a fit's residuals, which the search for the spans and all warnings read. They
/// come from each sample's neighbours, and from averages in bins of every size. A gradient that the
/// spline missed shows as divergence, and slopes that no surface has show as curl.
class ResidualField {
 public:
  /// In standard deviations: noise alone gets there once in 65 million samples.
  static constexpr double kSuspect = 6;

  /// `parameters` are the fit's effective ones.
  ResidualField(const Problem& problem, const Bicubic& spline, const SampleTotals& totals,
                double parameters);

  double sum_of_squares = 0;
  RobustScale scale;
  OwnSlopeError own_error;
  std::vector<LocalGradient> gradients;
  /// The samples whose residual is beyond kSuspect.
  std::vector<std::size_t> suspects;
  /// Beyond what white noise and the spline's own error give.
  Structure curl;
  /// A place that holds nearly all of the curl, with one sign.
  std::optional<Vec2> vortex;
  Structure missed_detail;
  /// Whether the residual is more than the spline's own error and rounding.
  bool has_noise = false;
  /// Nothing if the noise is white.
  std::optional<NoiseSpectrum> correlated_noise;
  /// The share of the measured area that has only dzdx or only dzdy.
  double one_slope_share = 0;
  ResidualMap map;
  /// Neither it nor the problem has weights that the fit made, so what it holds serves the problem.
  bool has_weights_of(const Problem& problem) const {
    return has_given_weights && !problem.is_reweighted();
  }
  bool has_given_weights;

 private:
  /// Returns the spectrum of the curl, if that is not white.
  std::optional<NoiseSpectrum> measure_bins(const Problem& problem, const Bicubic& spline,
                                            const SampleTotals& totals, double parameters);
};

}  // namespace sagfit::detail
