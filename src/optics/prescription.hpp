#pragma once

#include <optional>

#include "sagfit/trace.hpp"
#include "surface/shape.hpp"

namespace sagfit::detail {

/// Where a ray meets a shape, in the shape's own axes.
struct Hit {
  double distance;
  Vec2 slope;
};

/// The direction must be of unit length. A crossing behind the ray's start is a miss.
std::optional<Hit> intersect(const Prescription& shape, const Ray& ray, double semi_diameter);

}  // namespace sagfit::detail
