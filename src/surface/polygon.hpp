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

/// A convex polygon, prepared for many questions about how far points lie outside it.
class Outline {
 public:
  explicit Outline(std::vector<Vec2> points);

  std::span<const Vec2> vertices() const { return vertices_; }
  const Domain& box() const { return box_; }
  /// The distance beyond the furthest edge's line; negative inside.
  double beyond(Vec2 point) const;
  /// The point itself if it is inside, else where its way to the middle meets the outline.
  Vec2 clamp(Vec2 point) const;

 private:
  std::vector<Vec2> vertices_;
  Domain box_;
  Vec2 middle_;
  std::vector<Vec3> edges_;  // the outward normal, and the distance from the middle
};

/// The lowest and highest y of a convex polygon at x; the wrong way round if it is not there.
std::pair<double, double> vertical_chord(std::span<const Vec2> polygon, double x);

}  // namespace sagfit::detail
