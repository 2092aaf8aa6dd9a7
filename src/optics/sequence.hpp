#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "optics/spline_intersection.hpp"
#include "sagfit/rays.hpp"

namespace sagfit::detail {

/// An element that is ready for rays.
struct Stage {
  std::variant<Prescription, SplineIntersector> shape;
  Vec3 position;
  Interface interface;
  double semi_diameter;
  std::shared_ptr<const Aperture> aperture{};

  /// Moves the ray on to the surface, and returns how far that was and the slopes there.
  std::optional<Hit> advance(Ray& ray) const;
};

using Sequence = std::vector<Stage>;

/// Checks the system.
Sequence make_sequence(const System& system);
/// The same stages, for light that runs the other way.
Sequence reversed(std::span<const Stage> stages);

/// The direction must be of unit length.
TracedRay trace_through(std::span<const Stage> stages, const Ray& ray);
/// The same for up to SplineIntersector::kBundle rays, which start at element -1.
void trace_bundle(std::span<const Stage> stages, std::span<TracedRay> bundle);

}  // namespace sagfit::detail
