#pragma once

#include <span>
#include <vector>

#include "sagfit/geometry.hpp"

namespace sagfit::detail {

/// The curl of the residuals' means in bins of one size.
struct CurlOctave {
  Vec2 bin;
  /// The variance, at unit weight, that white noise would need for this much curl.
  double level;
  /// The degrees of freedom of that estimate.
  double freedom;
};

/// Slope noise as white noise plus Gaussian blurs of it, in octaves. Half of any noise has curl,
/// stays in the residual and holds no surface. It tells the spectrum of the half that does not.
/// A level is the variance, at unit weight, of the white noise that is as strong at that scale.
class NoiseSpectrum {
 public:
  /// The octaves come finest first. `area` is the measured one.
  NoiseSpectrum(std::span<const CurlOctave> octaves, double area);

  double area() const { return area_; }
  /// Of the longest waves.
  double plateau() const { return level(0); }
  /// Of the shortest waves that a fit with this many effective parameters follows.
  double level_at_cut_off(double parameters) const;
  /// Of the heights of such a fit, to which each octave of slopes adds alike.
  double level_for_heights(double parameters) const;

 private:
  struct Blur {
    double width, level;
  };

  double level(double wavenumber) const;
  double cut_off(double parameters) const;

  std::vector<Blur> blurs_;
  double area_;
};

}  // namespace sagfit::detail
