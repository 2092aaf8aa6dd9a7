#pragma once

#include <array>
#include <cmath>

#include "sagfit/geometry.hpp"

namespace sagfit::detail {

inline Vec3 operator+(Vec3 a, Vec3 b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
inline Vec3 operator-(Vec3 a, Vec3 b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
inline Vec3 operator*(double factor, Vec3 v) {
  return {factor * v.x, factor * v.y, factor * v.z};
}
inline double dot(Vec3 a, Vec3 b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
inline Vec3 cross(Vec3 a, Vec3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline double norm(Vec3 v) {
  return std::sqrt(dot(v, v));
}
inline Vec3 unit(Vec3 v) {
  return (1 / norm(v)) * v;
}
/// Two unit vectors at right angles to a third and to each other.
inline std::array<Vec3, 2> axes_across(Vec3 axis) {
  constexpr double kNearlyAlong = 0.9;  // the cross product with y would then be short
  const Vec3 across =
      unit(cross(std::abs(axis.y) < kNearlyAlong ? Vec3{0, 1, 0} : Vec3{0, 0, 1}, axis));
  return {across, cross(axis, across)};
}
inline bool is_finite(Vec3 v) {
  return std::isfinite(v.x + v.y + v.z);
}

}  // namespace sagfit::detail
