#pragma once

#include <optional>

#include "optics/vectors.hpp"
#include "sagfit/rays.hpp"

namespace sagfit::detail {

/// Slopes that are NaN where the normal lies in the x-y plane, and the list of those places.
struct DerivedSlopes {
  std::vector<Vec2> slopes;
  std::vector<std::size_t> grazing{};

  std::vector<Vec2> all_or_fail() &&;
};

DerivedSlopes derive_from_normals(std::span<const Vec3> normals);
DerivedSlopes derive_from_rays(std::span<const Vec3> incoming, std::span<const Vec3> outgoing,
                               const Interface& interface);

/// The direction after the surface, or nothing on total internal reflection. Unit vectors.
inline std::optional<Vec3> deflect(Vec3 incoming, Vec3 normal, const Interface& interface) {
  const double cosine = dot(incoming, normal);
  if (interface.mirror) return incoming - 2 * cosine * normal;
  const double ratio = interface.index_in / interface.index_out;
  const double squared = 1 - ratio * ratio * (1 - cosine * cosine);
  if (squared < 0) return std::nullopt;
  return ratio * incoming + (std::copysign(std::sqrt(squared), cosine) - ratio * cosine) * normal;
}

}  // namespace sagfit::detail
