#pragma once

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

/// An Error unless a surface between these media can turn a ray.
void check_bends_rays(const Interface& interface);
/// Along the normal of the surface that turns one unit vector into the other; NaN if none could.
Vec3 normal_between(Vec3 incoming, Vec3 outgoing, const Interface& interface);
/// NaN if the normal is grazing.
Vec2 slope_of_normal(Vec3 normal);
/// A SampleError that says why, if those two give no slope for finite directions.
void check_deflection(Vec3 incoming, Vec3 outgoing, const Interface& interface, std::size_t row);

}  // namespace sagfit::detail
