#include "fit/residuals/fronts.hpp"

#include <numbers>

#include "fit/residuals/residuals.hpp"

namespace sagfit::detail {

using std::size_t;

bool lies_on_front(const SampleSet& samples, const Neighbours& neighbours, const Bicubic& spline,
                   size_t index) {
  constexpr size_t kAdjacent = 12;  // within two steps on a grid
  constexpr size_t kNearby = 100;   // within five or six
  constexpr size_t kStretches = 3;  // of the line on each side, so about two steps long
  // Samples meet an oblique front unevenly, so its residuals vary in size and in direction.
  constexpr double kWeakest = 0.2, kMostAside = 0.5;
  constexpr double kHalfWidth = 0.8, kWidening = 0.3;  // in steps, and for each step along it
  constexpr double kLeastAligned = 0.7;  // of the squared residual there; junk has half
  const Sample own = residual_at(samples, spline, index);
  const double size = std::hypot(own.sx, own.sy);
  // Along the residual, and then along the front.
  const auto turned = [&](double x, double y) {
    return Vec2{(x * own.sx + y * own.sy) / size, (y * own.sx - x * own.sy) / size};
  };
  const auto is_alike = [&](size_t other) {
    const Sample r = residual_at(samples, spline, other);
    const Vec2 residual = turned(r.sx, r.sy);
    return residual.x > kWeakest * size && std::abs(residual.y) < kMostAside * residual.x;
  };
  const std::vector<size_t> adjacent = neighbours.nearest(index, kAdjacent);
  if (std::none_of(adjacent.begin(), adjacent.end(), is_alike)) return false;
  const auto offset = [&](size_t other) {
    return turned(samples.slopes.x[other] - own.x, samples.slopes.y[other] - own.y);
  };
  const std::vector<size_t> nearby = neighbours.nearest(index, kNearby);
  const double radius = std::hypot(offset(nearby.back()).x, offset(nearby.back()).y);
  if (!(radius > 0)) return false;
  const double step = radius * std::sqrt(std::numbers::pi / kNearby);
  const Binning stretches(-radius, radius, 2 * kStretches);
  std::array<bool, 2 * kStretches> is_sampled{}, is_met{};
  double aligned = 0, all = 0;
  for (const size_t other : nearby) {
    const Vec2 at = offset(other);
    if (std::abs(at.y) < step / 2 ||
        std::abs(at.x) > kHalfWidth * step + kWidening * std::abs(at.y))
      continue;
    is_sampled[stretches.bin(at.y)] = true;
    is_met[stretches.bin(at.y)] |= is_alike(other);
    const Sample r = residual_at(samples, spline, other);
    aligned += square(turned(r.sx, r.sy).x);
    all += square(r.sx) + square(r.sy);
  }
  const auto sampled = static_cast<size_t>(std::count(is_sampled.begin(), is_sampled.end(), true));
  const auto met = static_cast<size_t>(std::count(is_met.begin(), is_met.end(), true));
  return met >= kStretches && met + 1 >= sampled && aligned > kLeastAligned * all;
}

bool has_fronts(const SampleSet& samples, size_t usable, const Bicubic& spline) {
  constexpr size_t kSubset = 1000, kLargest = 40;
  constexpr size_t kMany = kLargest / 4;  // noise passes for a front once in some tens
  std::vector<std::pair<double, size_t>> sizes;
  for (const size_t i : samples.stratified_subset(kSubset, usable)) {
    const Sample r = residual_at(samples, spline, i);
    if (r.equations() == 2) sizes.emplace_back(-r.wx * r.sx * r.sx - r.wy * r.sy * r.sy, i);
  }
  std::sort(sizes.begin(), sizes.end());
  sizes.resize(std::min(sizes.size(), kLargest));
  const Neighbours neighbours(samples, usable);
  size_t found = 0;
  for (const auto& [size, i] : sizes)
    found += lies_on_front(samples, neighbours, spline, i) ? 1 : 0;
  return found >= kMany;
}

}  // namespace sagfit::detail
