#pragma once

// The ripple of a part, between its form and its roughness. `detail` is its departure, with the
// form of the lens already gone; each takes out what form is left as a polynomial.

#include "analysis/figure/height_map.hpp"
#include "fit/samples/samples.hpp"

namespace sagfit::detail {

/// Beyond this, lenses have no form to speak of.
inline constexpr int kHighestFormDegree = 12;

/// The highest degree of a polynomial that stays clear of a band.
int form_degree(const Part& part, double longest);

/// What passes a Gaussian low-pass filter at `shortest`, and then a high-pass one at `longest`.
Surface band_of(const Part& part, HeightMap detail, double longest, double shortest, int degree);

/// From three waves across the part, to two samples a wave.
Spectrum spectrum_of(const Part& part, HeightMap detail);

/// One-sided, and the mean over the lines along an axis, each without its piston and tilt.
Spectrum spectrum_along(Axis axis, const Part& part, const HeightMap& detail);

}  // namespace sagfit::detail
