#pragma once

#include "optics/vectors.hpp"
#include "sagfit/trace.hpp"

namespace sagfit::detail {

/// Where a surface's own axes lie in a system.
class Pose {
 public:
  Pose() = default;
  /// In degrees about x, then the new y, then the new z.
  explicit Pose(Vec3 position, Vec3 tilt = {});

  Vec3 position() const { return position_; }
  bool is_tilted() const { return is_tilted_; }

  Vec3 direction_to_system(Vec3 v) const { return is_tilted_ ? v.x * x_ + v.y * y_ + v.z * z_ : v; }
  Vec3 direction_to_own(Vec3 v) const {
    return is_tilted_ ? Vec3{dot(v, x_), dot(v, y_), dot(v, z_)} : v;
  }
  Vec3 to_system(Vec3 point) const { return direction_to_system(point) + position_; }
  Vec3 to_own(Vec3 point) const { return direction_to_own(point - position_); }
  Ray to_own(const Ray& ray) const {
    return {to_own(ray.position), direction_to_own(ray.direction)};
  }

 private:
  Vec3 position_, x_{1, 0, 0}, y_{0, 1, 0}, z_{0, 0, 1};
  bool is_tilted_ = false;
};

}  // namespace sagfit::detail
