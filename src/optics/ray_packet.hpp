#pragma once

#include <array>
#include <optional>

#include "optics/prescription.hpp"
#include "sagfit/trace.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

inline constexpr std::size_t kPacket = 64;

/// Rays as one array for each number, so that a loop over them runs in vector registers.
struct RayPacket {
  using Values = std::array<double, kPacket>;
  alignas(64) Values x, y, z, dx, dy, dz;

  Ray at(std::size_t n) const { return {{x[n], y[n], z[n]}, {dx[n], dy[n], dz[n]}}; }
  void set(std::size_t n, const Ray& ray) {
    x[n] = ray.position.x;
    y[n] = ray.position.y;
    z[n] = ray.position.z;
    dx[n] = ray.direction.x;
    dy[n] = ray.direction.y;
    dz[n] = ray.direction.z;
  }
};

/// Where the rays of a packet meet a surface. The distance is NaN for one that misses.
struct PacketHits {
  alignas(64) RayPacket::Values distance, dzdx, dzdy;

  void set(std::size_t n, const std::optional<Hit>& hit) {
    distance[n] = hit ? hit->distance : kNan;
    dzdx[n] = hit ? hit->slope.x : 0;
    dzdy[n] = hit ? hit->slope.y : 0;
  }
};

}  // namespace sagfit::detail
