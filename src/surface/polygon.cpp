#include "surface/polygon.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "support/fail.hpp"

namespace sagfit::detail {

// Andrew's monotone chain.
std::vector<Vec2> convex_hull(std::vector<Vec2> points) {
  std::sort(points.begin(), points.end(),
            [](Vec2 a, Vec2 b) { return std::tie(a.x, a.y) < std::tie(b.x, b.y); });
  std::vector<Vec2> hull;
  for (int side = 0; side < 2 && !points.empty(); ++side) {
    const std::size_t kept = hull.size();
    for (const Vec2 point : points) {
      while (hull.size() >= kept + 2 && turn(hull[hull.size() - 2], hull.back(), point) <= 0) {
        hull.pop_back();
      }
      hull.push_back(point);
    }
    hull.pop_back();
    std::reverse(points.begin(), points.end());
  }
  return hull;
}

double polygon_area(std::span<const Vec2> polygon) {
  double twice = 0;
  for (std::size_t k = 2; k < polygon.size(); ++k)
    twice += turn(polygon[0], polygon[k - 1], polygon[k]);
  return twice / 2;
}

Domain bounding_box(std::span<const Vec2> points) {
  Domain box{kInfinity, -kInfinity, kInfinity, -kInfinity};
  for (const Vec2 p : points) {
    box = {std::min(box.x_min, p.x), std::max(box.x_max, p.x), std::min(box.y_min, p.y),
           std::max(box.y_max, p.y)};
  }
  return box;
}

Outline::Outline(std::vector<Vec2> points)
    : vertices_(convex_hull(std::move(points))), box_(bounding_box(vertices_)) {
  // The centroid of the perimeter, which vertices that rounding leaves along an edge do not move.
  double perimeter = 0;
  Vec2 a = vertices_.back();
  for (const Vec2 b : vertices_) {
    const double length = std::hypot(b.x - a.x, b.y - a.y);
    middle_ = {middle_.x + length * (a.x + b.x) / 2, middle_.y + length * (a.y + b.y) / 2};
    perimeter += length;
    a = b;
  }
  middle_ = {middle_.x / perimeter, middle_.y / perimeter};
  for (const Vec2 b : vertices_) {
    const double length = std::hypot(b.x - a.x, b.y - a.y);
    edges_.push_back({(b.y - a.y) / length, (a.x - b.x) / length, turn(a, b, middle_) / length});
    a = b;
  }
}

double Outline::beyond(Vec2 point) const {
  const Vec2 p{point.x - middle_.x, point.y - middle_.y};
  double furthest = -kInfinity;
  for (const Vec3 edge : edges_)
    furthest = std::max(furthest, edge.x * p.x + edge.y * p.y - edge.z);
  return furthest;
}

Vec2 Outline::clamp(Vec2 point) const {
  const Vec2 p{point.x - middle_.x, point.y - middle_.y};
  double excess = 1;
  for (const Vec3 edge : edges_) excess = std::max(excess, (edge.x * p.x + edge.y * p.y) / edge.z);
  return {middle_.x + p.x / excess, middle_.y + p.y / excess};
}

std::pair<double, double> vertical_chord(std::span<const Vec2> polygon, double x) {
  std::pair chord{kInfinity, -kInfinity};
  Vec2 a = polygon.back();
  for (const Vec2 b : polygon) {
    if (a.x != b.x && x >= std::min(a.x, b.x) && x <= std::max(a.x, b.x)) {
      const double y = std::clamp(a.y + (b.y - a.y) * ((x - a.x) / (b.x - a.x)), std::min(a.y, b.y),
                                  std::max(a.y, b.y));
      chord = {std::min(chord.first, y), std::max(chord.second, y)};
    }
    a = b;
  }
  return chord;
}

}  // namespace sagfit::detail
