#include "analysis/figure/error_bars.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

ErrorBars::ErrorBars(const Part& part, bool is_wanted)
    : result_(part.result()),
      height_(is_wanted ? part.rms_sigma() : kNan),
      slope_(kNan),
      density_(kNan) {
  const FitSummary& fit = result_.summary;
  if (fit.samples == 0 || !is_wanted) return;
  const double area = square(sample_spacing(result_));
  const double sharing = std::max(1.0, std::numbers::pi * square(fit.slope_noise_length) / area);
  density_ = square(fit.slope_noise) * area * sharing;
  // Each effective parameter takes up one equation's noise, and a sample has only two.
  const double taken = fit.effective_parameters * sharing / static_cast<double>(fit.samples);
  slope_ = fit.slope_noise * std::sqrt(std::min(taken, 2.0));
  // The noise that a fit of heights keeps is spread evenly over the waves up to its cut-off.
  if (fit.height_noise)
    slope_ = *fit.height_noise * std::sqrt(2 * taken) * std::numbers::pi / fit.cutoff_wavelength;
}

// Noise adds to both extremes, so these are two standard deviations.
double ErrorBars::of_range(const Figure& figure) const {
  if (std::isnan(height_)) return kNan;
  const auto sigma = [&](const FigurePoint& p) {
    return std::max(result_.uncertainty.sigma(p.x, p.y), height_);
  };
  const auto [valley, peak] = std::ranges::minmax(figure, {}, &FigurePoint::z);
  return 2 * std::hypot(sigma(valley), sigma(peak));
}

// White slope noise puts the same variance into each octave of the heights.
double ErrorBars::height_in(const BandFigures& band) const {
  return std::min(height_, std::sqrt(density_ * std::log(band.longest / band.shortest) /
                                     (2 * std::numbers::pi)));
}

double ErrorBars::slope_in(const BandFigures& band) const {
  return std::min(slope_, std::sqrt(density_ * std::numbers::pi) / band.shortest);
}

}  // namespace sagfit::detail
