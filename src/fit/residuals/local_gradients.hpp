#pragma once

#include <vector>

#include "fit/residuals/residuals.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

/// Neighbourhoods overlap, so about this many of them hold one independent value.
inline constexpr double kOverlap = 3;

/// The plane through one slope's residuals at a sample and its neighbours.
struct LocalPlane {
  Vec2 gradient;
  /// Of that, for noise of variance 1 at unit weight.
  Vec2 variance;
};

/// Noise has as much curl as divergence, and a surface has no curl.
struct LocalGradient {
  std::size_t index;
  Vec2 centre;
  LocalPlane of_dzdx, of_dzdy;

  double curl() const { return of_dzdy.gradient.x - of_dzdx.gradient.y; }
  double curl_variance() const { return of_dzdy.variance.x + of_dzdx.variance.y; }
  double divergence() const { return of_dzdx.gradient.x + of_dzdy.gradient.y; }

  /// The variances of the white noise that would give as much of each.
  double curl_level() const { return square(curl()) / curl_variance(); }
  double divergence_level() const {
    return square(divergence()) / (of_dzdx.variance.x + of_dzdy.variance.y);
  }
};

/// At a subset of the samples, but not where the neighbours lie on a line or lack a slope.
std::vector<LocalGradient> local_gradients(const Problem& problem, const Bicubic& spline);
/// The same for any residuals at the graph's samples.
std::vector<LocalGradient> local_gradients(const NeighbourGraph& graph,
                                           std::span<const Sample> residuals);

/// The share of the divergence that is a surface's and not noise; 0 unless it is significant.
double surface_share(std::span<const LocalGradient> gradients);

}  // namespace sagfit::detail
