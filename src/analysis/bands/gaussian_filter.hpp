#pragma once

#include "analysis/figure/height_map.hpp"

namespace sagfit::detail {

/// The mean surface of ISO 16610-61's areal Gaussian filter, which passes half of a wave of the
/// length `cutoff`. At each place it is the weighted plane through the heights there. That is the
/// plain convolution within the aperture, and has no bias from a slope at its edge.
Surface gaussian_mean(const HeightMap& map, double cutoff);

}  // namespace sagfit::detail
