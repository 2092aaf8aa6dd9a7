#pragma once

#include <optional>

#include "optics/prescription.hpp"
#include "optics/ray_packet.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// Finds the first crossing of a ray and a spline surface, at any incidence.
class SplineIntersector {
 public:
  /// `margin` continues the surface beyond its domain, by that share of its size.
  explicit SplineIntersector(Surface surface, double margin = 0);

  /// The direction must be of unit length.
  std::optional<Hit> intersect(const Ray& ray) const;

  /// The same for the first `count` rays of a packet.
  void intersect(const RayPacket& rays, std::size_t count, PacketHits& hits) const;

 private:
  /// Whether the ray is too steep to cross twice.
  bool is_monotonic(Vec3 direction) const;
  void settle(const RayPacket& rays, std::size_t count, PacketHits& found) const;
  std::optional<Hit> only_crossing(const Ray& ray, double near, double far, bool beyond) const;
  std::optional<Hit> on_pieces(const Ray& ray, double t) const;
  std::optional<Hit> first_crossing(const Ray& ray, double near, double far) const;

  Surface surface_;
  Domain box_;
  double margin_, z_min_, z_max_, tolerance_;
  SurfacePoint centre_;  // a quadratic that is near the surface, about the middle of its box
  SurfacePoint bound_;   // on the size of each derivative
};

}  // namespace sagfit::detail
