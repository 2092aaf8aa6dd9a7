#pragma once

// Passes over measured rays, each of which traces them to the last surface and fits the next.

#include "design/sightings.hpp"
#include "design/wanted_slopes.hpp"

namespace sagfit::detail {

/// Enough to tell a shape's low orders, and so few that a pass takes milliseconds.
inline constexpr std::size_t kFewRays = 2000;

/// A fit, and the slopes that it was made from.
struct Settled {
  Reconstruction fit;
  WantedSlopes slopes;

  /// Measured less fitted, for each ray.
  std::vector<Vec2> spot_residuals(const SlopeResiduals& residuals) const;
};

/// Goes on until another pass would change nothing that the noise does not. `few` is a thinned
/// copy.
Settled settle(const Sightings& rays, const Sightings& few, Sequence stages,
               const FitOptions& options);

/// A point of the surface, at its pin if it has one.
Vec3 anchor_of(const Reconstruction& result);

/// A fixed number of passes with a stiff spline, for questions that need no detail.
Settled sketch(const Sightings& few, Sequence stages, FitOptions options, int passes);

}  // namespace sagfit::detail
