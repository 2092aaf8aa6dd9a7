#pragma once

#include <optional>
#include <vector>

#include "fit/assembly/moments.hpp"
#include "fit/residuals/noise_spectrum.hpp"
#include "fit/residuals/residuals.hpp"
#include "fit/samples/problem.hpp"

namespace sagfit::detail {

/// Structure in the residuals that noise does not explain.
struct Structure {
  /// Its variance at its strongest scale, over that of the residuals; 0 if there is none.
  double share = 0;
  /// That scale, as a number of bins over the domain.
  std::size_t bins = 0;
};

/// The residuals of a fit, averaged in bins. A gradient that the spline missed shows as divergence
/// of the averages, and slopes that no surface has show as their curl.
class ResidualField {
 public:
  /// The most bins of a map, which a report can show, and in which curl is looked for.
  static constexpr std::size_t kMapBins = std::size_t{128} * 128;

  /// `parameters` are the fit's effective ones. Finer bins find finer detail, which only a search
  /// for the spans can use.
  ResidualField(const Problem& problem, const Bicubic& spline, const SampleTotals& totals,
                double parameters, std::size_t most_bins = kMapBins);

  double sum_of_squares() const { return sum_of_squares_; }
  /// Beyond what white noise and the spline's own error give.
  Structure curl() const { return curl_; }
  /// Nothing if the noise is white.
  const std::optional<NoiseSpectrum>& correlated_noise() const { return noise_; }
  /// The measured area; known only with correlated noise.
  double area() const { return area_; }
  Structure missed_detail() const { return missed_detail_; }
  /// The share of the residuals' variance that samples in one fine bin have in common.
  double coherent_share() const { return coherent_share_; }
  /// The share of the measured area that has only dzdx or only dzdy.
  double one_slope_share() const { return one_slope_share_; }
  const ResidualMap& map() const { return map_; }
  const RobustScale& scale() const { return scale_; }
  /// The samples whose residual is far beyond the noise.
  const std::vector<std::size_t>& suspects() const { return suspects_; }

  /// In standard deviations: noise alone gets there once in 65 million samples.
  static constexpr double kSuspect = 6;

 private:
  struct Bins;
  /// Plain samples are all usable, with both slopes and no weights.
  Bins collect(const SampleSet& samples, const Bicubic& spline, bool is_plain, Spans limit);

  RobustScale scale_;
  std::vector<std::size_t> suspects_;
  double sum_of_squares_ = 0, coherent_share_ = 0, one_slope_share_ = 0, area_ = 0;
  std::optional<NoiseSpectrum> noise_;
  Structure curl_, missed_detail_;
  ResidualMap map_;
};

}  // namespace sagfit::detail
