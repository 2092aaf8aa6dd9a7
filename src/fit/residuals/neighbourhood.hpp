#pragma once

#include <span>

#include "fit/samples/samples.hpp"

namespace sagfit::detail {

/// What the slopes of a sample and its neighbours are, beyond those of a cubic.
enum class LocalPattern {
  /// The gradient of something, such as a bump, a tip or a front.
  surface,
  /// Nothing but the first sample's own departure.
  lone_sample,
  noise
};

/// A 5 x 5 block, less its centre.
inline constexpr std::size_t kNeighbourhood = 24;

/// Weighted sums of squares of the slopes: what a cubic leaves, and the change that it follows.
struct CubicMisfit {
  double left, change;

  /// Even exact slopes leave some of their change from sample to sample.
  bool exceeds(double limit) const {
    constexpr double kOfChange = 1e-4;
    return left > limit && left > kOfChange * change;
  }
};

CubicMisfit misfit_of_cubic(std::span<const Sample> near);

/// It looks at no fit, since a spline can bend to meet a bad sample and can miss a real feature.
LocalPattern pattern_of(std::span<const Sample> near);

}  // namespace sagfit::detail
