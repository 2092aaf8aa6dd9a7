#include "surface/pieces.hpp"

#include <cmath>

namespace sagfit::detail {

namespace {

constexpr double kReach = 1.5;  // in spacings: the nearest sample may be that far beyond a crease
constexpr double kHalf = 0.5, kMost = 0.866;
constexpr std::array<Vec2, 12> kWays = {{{1, 0},
                                         {kMost, kHalf},
                                         {kHalf, kMost},
                                         {0, 1},
                                         {-kHalf, kMost},
                                         {-kMost, kHalf},
                                         {-1, 0},
                                         {-kMost, -kHalf},
                                         {-kHalf, -kMost},
                                         {0, -1},
                                         {kHalf, -kMost},
                                         {kMost, -kHalf}}};

using Ring = std::array<std::size_t, kWays.size()>;

Ring labels_round(const LabelGrid& grid, Vec2 point, double radius) {
  Ring round{};
  for (std::size_t k = 0; k < round.size(); ++k)
    round[k] = grid.at({point.x + radius * kWays[k].x, point.y + radius * kWays[k].y});
  return round;
}

}  // namespace

const Pieces::Part* Pieces::owner(Vec2 point) const {
  if (!nearest.box.contains(point.x, point.y)) return nullptr;
  const auto holds = [&](std::size_t label) {
    return label != 0 && parts[label - 1].fit.surface.domain().contains(point.x, point.y);
  };
  std::size_t own = nearest.at(point);
  if (!holds(own)) return nullptr;
  const double reach = kReach * spacing;
  const Ring round = labels_round(nearest, point, reach);
  for (auto other = round.begin(); other != round.end(); ++other) {
    if (*other == own || std::find(round.begin(), other, *other) != other || !holds(*other))
      continue;
    Vec2 towards;
    for (std::size_t k = 0; k < round.size(); ++k) {
      const double sign = round[k] == *other ? 1 : round[k] == own ? -1 : 0;
      towards = {towards.x + sign * kWays[k].x, towards.y + sign * kWays[k].y};
    }
    const SurfacePoint a = parts[own - 1].fit.surface.at(point.x, point.y),
                       b = parts[*other - 1].fit.surface.at(point.x, point.y);
    const Vec2 jump{a.dzdx - b.dzdx, a.dzdy - b.dzdy};
    // At a real step they meet nowhere near.
    const bool has_passed = (a.z - b.z) * (jump.x * towards.x + jump.y * towards.y) > 0;
    if (has_passed && std::abs(a.z - b.z) < reach * std::hypot(jump.x, jump.y)) own = *other;
  }
  return &parts[own - 1];
}

// A crease may lie wherever the offsets let it, and a step anywhere between the samples.
double Pieces::border_sigma(const Part& own, Vec2 point) const {
  const Ring close = labels_round(nearest, point, kReach * spacing / 2);
  double sigma = 0;
  for (const std::size_t label : labels_round(nearest, point, kReach * spacing)) {
    if (label == 0 || &parts[label - 1] == &own) continue;
    const Part& other = parts[label - 1];
    const SurfacePoint a = own.fit.surface.at(point.x, point.y),
                       b = other.fit.surface.at(point.x, point.y);
    const double gap = std::abs(a.z - b.z), open = std::max(own.offset_sigma, other.offset_sigma);
    if (gap < 2 * open) sigma = std::max(sigma, open);
    const bool is_step = gap > kReach * spacing * std::hypot(a.dzdx - b.dzdx, a.dzdy - b.dzdy);
    if (is_step && std::ranges::count(close, label) > 0) sigma = std::max(sigma, gap / 2);
  }
  return sigma;
}

const Bicubic& spline_at(const Surface& surface, Vec2 point) {
  const auto& pieces = Access::pieces(surface);
  const Pieces::Part* part = pieces ? pieces->owner(point) : nullptr;
  return spline_of(part != nullptr ? part->fit.surface : surface);
}

}  // namespace sagfit::detail
