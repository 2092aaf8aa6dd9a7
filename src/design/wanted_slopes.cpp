#include "design/wanted_slopes.hpp"

#include <algorithm>
#include <numbers>

#include "optics/snell.hpp"
#include "support/fail.hpp"
#include "support/memory.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

using std::size_t;

WantedSlopes::WantedSlopes(const RayGoals& goals, const Sequence& stages, size_t unknown,
                           int threads) {
  const Pose& pose = stages[unknown].pose;
  const Interface& interface = stages[unknown].interface;
  check_bends_rays(interface);
  const bool are_exact = goals.are_exact();
  for (auto* column : {&x, &y, &dzdx, &dzdy}) *column = large_vector<double>(goals.size());
  if (!are_exact) {
    for (auto* column : {&wx, &wy}) *column = large_vector<double>(goals.size());
    rates.resize(goals.size());
  }
  std::vector<char> is_from_below(goals.size());
  for_each_bundle(goals.size(), threads, [&](size_t first, size_t count) {
    std::array<Deflection, kPacket> bundle;
    goals.deflections(stages, first, std::span(bundle).first(count));
    for (size_t i = first; i < first + count; ++i) {
      const Deflection& wanted = bundle[i - first];
      const Vec3 point = pose.to_own(wanted.point), in = pose.direction_to_own(wanted.incoming),
                 out = pose.direction_to_own(wanted.outgoing);
      const Vec3 normal = normal_between(in, out, interface);
      const Vec2 slope = slope_of_normal(normal);
      if (are_exact && std::isnan(slope.x)) check_deflection(in, out, interface, i);
      x[i] = point.x;
      y[i] = point.y;
      dzdx[i] = slope.x;
      dzdy[i] = slope.y;
      is_from_below[i] = dot(in, {-slope.x, -slope.y, 1}) > 0 ? 1 : 0;
      if (!are_exact)
        weigh(i, wanted, pose, (interface.mirror ? 1 : interface.index_out) / normal.z);
    }
  });
  if (are_exact) find_overhangs(is_from_below);
}

// The normal is n_in in - n_out out, and a slope is its part along x or y over that along -z.
void WantedSlopes::weigh(size_t ray, const Deflection& wanted, const Pose& pose,
                         double slope_per_turn) {
  const Vec3 a = slope_per_turn * pose.direction_to_own(wanted.turn_x),
             b = slope_per_turn * pose.direction_to_own(wanted.turn_y);
  const Vec2 of_dzdx{a.x + dzdx[ray] * a.z, b.x + dzdx[ray] * b.z},
      of_dzdy{a.y + dzdy[ray] * a.z, b.y + dzdy[ray] * b.z};
  const auto weight_of = [&](Vec2 rate) {
    const Vec2 w = wanted.weight;
    return w.x * w.y / (square(rate.x) * w.y + square(rate.y) * w.x);
  };
  wx[ray] = weight_of(of_dzdx);
  wy[ray] = weight_of(of_dzdy);
  rates[ray] = {static_cast<float>(of_dzdx.x), static_cast<float>(of_dzdx.y),
                static_cast<float>(of_dzdy.x), static_cast<float>(of_dzdy.y)};
  if (std::isfinite(wx[ray] + wy[ray])) return;
  wx[ray] = wy[ray] = 0;
  dzdx[ray] = dzdy[ray] = kNan;
}

// All rays must come from the same side of z(x, y), which the flattest one tells.
void WantedSlopes::find_overhangs(std::span<const char> is_from_below) {
  constexpr double kStandIn = 10;  // 84 degrees: lets the passes show whether the overhang stays
  std::vector<double> sizes(x.size());
  for (size_t i = 0; i < sizes.size(); ++i) sizes[i] = std::hypot(dzdx[i], dzdy[i]);
  const char side =
      is_from_below[static_cast<size_t>(std::ranges::min_element(sizes) - sizes.begin())];
  for (size_t i = 0; i < sizes.size(); ++i) {
    const bool overhangs = is_from_below[i] != side;
    const double degrees = std::atan2(sizes[i], overhangs ? -1 : 1) * 180 / std::numbers::pi;
    if (degrees > steepest_degrees) {
      steepest = i;
      steepest_degrees = degrees;
    }
    if (!overhangs) continue;
    dzdx[i] *= -kStandIn / sizes[i];
    dzdy[i] *= -kStandIn / sizes[i];
  }
}

std::vector<Vec2> WantedSlopes::points() const {
  std::vector<Vec2> all(x.size());
  for (size_t i = 0; i < all.size(); ++i) all[i] = {x[i], y[i]};
  return all;
}

Vec2 WantedSlopes::spot_shift(size_t ray, Vec2 slope_change) const {
  const double a = rates[ray][0], b = rates[ray][1], c = rates[ray][2], d = rates[ray][3];
  const double scale = 1 / (a * d - b * c);
  return {scale * (d * slope_change.x - b * slope_change.y),
          scale * (a * slope_change.y - c * slope_change.x)};
}

}  // namespace sagfit::detail
