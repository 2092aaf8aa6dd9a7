#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "sagfit/geometry.hpp"

namespace sagfit::detail {

/// Twice the signed area of a triangle: positive if it turns anticlockwise.
inline double turn(Vec2 a, Vec2 b, Vec2 c) {
  return (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x);
}

/// The size of a domain, for scales and tolerances that must not depend on its orientation.
inline double longer_side(const Domain& domain) {
  return std::max(domain.width(), domain.height());
}

/// Anticlockwise, without repeated or collinear vertices.
std::vector<Vec2> convex_hull(std::vector<Vec2> points);

double polygon_area(std::span<const Vec2> polygon);
Domain bounding_box(std::span<const Vec2> points);

/// The lowest and highest y of a convex polygon at x; the wrong way round if it is not there.
std::pair<double, double> vertical_chord(std::span<const Vec2> polygon, double x);

}  // namespace sagfit::detail
