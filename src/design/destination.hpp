#pragma once

#include "optics/sequence.hpp"
#include "sagfit/design.hpp"

namespace sagfit::detail {

/// From the unknown stage to the last, by way of each one's vertex.
double lever_of(const Sequence& stages, std::size_t unknown);

struct Crossing {
  Vec3 point, normal;
};

/// Where a whole line crosses the stage, nearest to `point`.
std::optional<Crossing> crossing_near(const Stage& stage, Vec3 point, Vec3 along);

/// What one ray should do at the last surface. Each kind of target comes to this.
class Destination {
 public:
  /// At this x and y of the system. A SampleError for `target` if they name no point.
  Destination(const Stage& last, Vec2 landing, std::size_t target);
  Destination(const Stage& last, const RayTarget& wanted, double lever, std::size_t target);

  /// Actual minus wanted, as long as the distance between them.
  Vec2 miss(const Ray& on_last) const;
  /// Where a ray from this point should head if nothing bent it.
  Vec3 heading_from(Vec3 point) const { return lever_ > 0 ? wanted_ : wanted_ - point; }
  /// None for a direction.
  std::optional<Vec3> point() const { return lever_ > 0 ? std::nullopt : std::optional(wanted_); }
  /// How far a point in space lies from the surface, along the surface's z.
  double lift() const { return lift_; }
  /// As in "no ray lands at (1, 2)".
  std::string in_words() const;

 private:
  Vec3 wanted_, across_{1, 0, 0}, up_{0, 1, 0}, normal_{};
  double lever_ = 0, lift_ = 0;
};

}  // namespace sagfit::detail
