#pragma once

#include <functional>
#include <optional>
#include <variant>
#include <vector>

#include "optics/pose.hpp"
#include "optics/spline_intersection.hpp"
#include "sagfit/rays.hpp"

namespace sagfit::detail {

/// An element that is ready for rays.
struct Stage {
  std::variant<Prescription, SplineIntersector> shape;
  Pose pose;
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
/// The same for up to kPacket rays, which start at element -1.
void trace_bundle(std::span<const Stage> stages, std::span<TracedRay> bundle);

/// Shares out that many rays among threads, a bundle at a time.
void for_each_bundle(std::size_t rays, int threads,
                     const std::function<void(std::size_t first, std::size_t count)>& work);

}  // namespace sagfit::detail
