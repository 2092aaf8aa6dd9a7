#pragma once

// A surface from what an instrument sees. Where each ray meets the surface depends on the unknown
// height, so the rays are traced and fitted in turn until that settles.

#include <span>
#include <vector>

#include "sagfit/fit.hpp"
#include "sagfit/rays.hpp"
#include "sagfit/trace.hpp"

namespace sagfit {

/// A ray from the source, and where it was seen on the last element, in that element's own axes.
/// NaN is a lost spot.
struct Spot {
  Ray ray{};
  Vec2 position{};
  /// 1 / sigma^2 of the position's x and y, to any common factor. 0 leaves the spot out.
  Vec2 weight{1, 1};
};

/// A ray that arrives at the surface, and a point on the ray that leaves it.
struct Sighting {
  Ray ray{};
  Vec3 point{};
  double weight = 1;
};

/// The vectors have an entry for each ray, which is NaN where there is none.
struct Measurement {
  Reconstruction fit;
  /// Where each ray meets the surface.
  std::vector<Vec2> points{};
  SlopeResiduals residuals{};
  /// Measured less fitted, to first order. For a sighting, its two parts lie across the ray.
  std::vector<Vec2> spot_residuals{};
};

/// Measures element `unknown` (from 0), in its own axes and the system's unit. With no pins and no
/// heights, the height that its shape has on the axis is held.
Measurement measure_surface(const System& system, std::size_t unknown, std::span<const Spot> spots,
                            const FitOptions& options = {});

/// Measures a lone surface. The options must have a pin or heights, which fix its distance.
Measurement measure_surface(std::span<const Sighting> sightings, const Interface& interface,
                            const FitOptions& options);

}  // namespace sagfit
