#include "fit/heights/known_heights.hpp"

#include <algorithm>
#include <set>

namespace sagfit::detail {

using std::size_t;

KnownHeights::KnownHeights(const FitOptions& options) {
  constexpr size_t kMostPins = 256;  // each costs a solve, and a copy of the coefficients
  if (options.pins.size() > kMostPins) {
    fail("there are {} pins, and the limit is {}; give them as heights", options.pins.size(),
         kMostPins);
  }
  for (const Vec3 pin : options.pins) {
    if (!std::isfinite(pin.x + pin.y + pin.z))
      fail("the pin ({}, {}, {}) is not finite", pin.x, pin.y, pin.z);
    const auto twin = std::find_if(pins.begin(), pins.end(),
                                   [&](Vec3 p) { return p.x == pin.x && p.y == pin.y; });
    if (twin == pins.end()) {
      pins.push_back(pin);
    } else if (twin->z != pin.z) {
      fail("two pins at ({}, {}) give different heights, {} and {}", pin.x, pin.y, twin->z, pin.z);
    }
  }
  const Heights& given = options.heights;
  require_length("the heights' y", given.y.size(), given.x.size());
  require_length("the heights' z", given.z.size(), given.x.size());
  if (!given.sigma.empty())
    require_length("the heights' sigma", given.sigma.size(), given.x.size());
  for (size_t i = 0; i < given.x.size(); ++i) {
    const Vec3 p{given.x[i], given.y[i], given.z[i]};
    if (std::isinf(p.x) || std::isinf(p.y) || std::isinf(p.z))
      fail("height number {} is infinite", i + 1);
    if (std::isnan(p.z) || !options.domain.value_or(kWholePlane).contains(p.x, p.y)) continue;
    measured.push_back(p);
    if (given.sigma.empty()) continue;
    if (!(given.sigma[i] > 0) || std::isinf(given.sigma[i])) {
      fail("the sigma of height number {} is {}; it must be positive (an exact height is a pin)",
           i + 1, given.sigma[i]);
    }
    sigmas.push_back(given.sigma[i]);
  }
  if (measured.empty() && !given.x.empty())
    fail("none of the heights is valid and inside the domain");
}

KnownHeights KnownHeights::placed_in(const Domain& domain) const {
  for (const Vec3 pin : pins) {
    if (domain.contains(pin.x, pin.y)) continue;
    fail(
        "the pin ({}, {}) is outside the domain, x {} to {} and y {} to {}; move it or widen the "
        "domain",
        pin.x, pin.y, domain.x_min, domain.x_max, domain.y_min, domain.y_max);
  }
  if (!pins.empty() || !measured.empty()) return *this;
  const Vec2 centre = domain.centre();
  const bool origin_is_central =
      std::abs(centre.x) <= domain.width() / 4 && std::abs(centre.y) <= domain.height() / 4;
  KnownHeights placed = *this;
  placed.pins = {origin_is_central ? Vec3{} : Vec3{centre.x, centre.y, 0}};
  placed.is_default_pin = true;
  return placed;
}

std::vector<Vec3> KnownHeights::points() const {
  std::vector<Vec3> all = measured;
  all.insert(all.end(), pins.begin(), pins.end());
  return all;
}

size_t KnownHeights::lines_across(Axis axis, const Domain& domain) const {
  constexpr double kOneLine = 1e-3;  // of the size: closer heights tell no slope between them
  const double gap = kOneLine * (axis == Axis::x ? domain.width() : domain.height());
  std::set<double> places;
  for (const Vec3 p : measured) places.insert(along(axis, p));
  size_t lines = 0;
  for (auto next = places.begin(); next != places.end(); next = places.upper_bound(*next + gap))
    ++lines;
  return lines;
}

std::vector<Warning> KnownHeights::warnings_on(const Footprint& footprint) const {
  std::vector<Warning> warnings;
  const auto stray = std::find_if(pins.begin(), pins.end(), [&](Vec3 p) {
    return footprint.island_at({p.x, p.y}) == 0;
  });
  if (stray != pins.end()) {
    warnings.push_back(
        {"pin_outside_data",
         fmt::format("no samples lie near the {}pin at ({:.6g}, {:.6g}), so heights relative to it "
                     "rest on a smooth continuation of the surface; pin a measured point if the "
                     "absolute height matters",
                     is_default_pin ? "default " : "", stray->x, stray->y)});
  }
  std::set<size_t> tied;
  for (const Vec3 p : points()) tied.insert(footprint.island_at({p.x, p.y}));
  tied.erase(0);
  if (footprint.islands() > 1 && tied.size() < footprint.islands()) {
    warnings.push_back(
        {"disconnected",
         fmt::format("the samples form {} islands, and slopes do not measure the height of one "
                     "against another; it was guessed by smooth continuation. Give a pin or a "
                     "height on each island",
                     footprint.islands())});
  }
  return warnings;
}

}  // namespace sagfit::detail
