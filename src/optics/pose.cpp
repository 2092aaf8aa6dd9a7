#include "optics/pose.hpp"

#include <numbers>

#include "support/fail.hpp"

namespace sagfit::detail {

Pose::Pose(Vec3 position, Vec3 tilt) : position_(position), is_tilted_(norm(tilt) > 0) {
  if (!is_finite(position)) fail("the position is not finite");
  if (!is_finite(tilt)) fail("the tilt is not finite");
  const auto turn = [](Vec3& from, Vec3& towards, double degrees) {
    const double angle = degrees * std::numbers::pi / 180;
    const Vec3 before = from;
    from = std::cos(angle) * before + std::sin(angle) * towards;
    towards = std::cos(angle) * towards - std::sin(angle) * before;
  };
  turn(y_, z_, tilt.x);
  turn(z_, x_, tilt.y);
  turn(x_, y_, tilt.z);
}

}  // namespace sagfit::detail
