#include "fit/heights/island_steps.hpp"

namespace sagfit::detail {

using std::size_t;

std::optional<LabelGrid> island_steps(const KnownHeights& known, const Footprint& footprint,
                                      const SampleSet& samples, const TensorBasis& basis) {
  constexpr size_t kMostPistons = 256;  // each costs as much as a pin
  std::vector<std::uint16_t> piston_of(footprint.islands() + 1);
  const std::vector<Vec3> points = known.points();
  size_t pistons = 0;
  for (const Vec3 p : points) {
    const size_t island = footprint.island_at({p.x, p.y});
    if (island != 0 && piston_of[island] == 0) piston_of[island] = ++pistons;
  }
  if (pistons < 2 || pistons > kMostPistons) return LabelGrid{};
  // Coefficient i sits at knot i - 1.
  const Domain domain = basis.domain();
  const Vec2 margin{1.5 * domain.width() / basis.spans().x,
                    1.5 * domain.height() / basis.spans().y};
  LabelGrid steps{{domain.x_min - margin.x, domain.x_max + margin.x, domain.y_min - margin.y,
                   domain.y_max + margin.y},
                  basis.x.size(),
                  basis.y.size()};
  // False if another island has a coefficient that acts here.
  const auto claim = [&](Vec2 p, size_t piston) {
    const size_t first = basis.y.span_of(p.y) * steps.columns + basis.x.span_of(p.x);
    for (size_t k = 0; k < 16; ++k) {
      std::uint16_t& label = steps.labels[first + k / 4 * steps.columns + k % 4];
      if (label != 0 && label != piston) return false;
      label = piston;
    }
    return true;
  };
  Sample s{};
  for (size_t i = 0; i < samples.size(); ++i) {
    const size_t island = samples.read(i, s) ? footprint.island_at({s.x, s.y}) : 0;
    if (island != 0 && !claim({s.x, s.y}, std::max<size_t>(piston_of[island], 1)))
      return std::nullopt;
  }
  LabelGrid nearest = steps;
  nearest.fill();
  for (const Vec3 p : points) {
    const size_t piston = piston_of[footprint.island_at({p.x, p.y})];
    if (!claim({p.x, p.y}, piston != 0 ? piston : nearest.at({p.x, p.y}))) return std::nullopt;
  }
  steps.fill();
  return steps;
}

void add_pistons(Bicubic& spline, const LabelGrid& steps, std::span<const double> pistons) {
  for (size_t i = 0, node = 0; i < spline.basis.x.size(); ++i) {
    for (size_t j = 0; j < spline.basis.y.size(); ++j) {
      spline.coefficients[node++] +=
          pistons[steps.labels.empty() ? 0 : steps.labels[j * steps.columns + i] - 1];
    }
  }
}

}  // namespace sagfit::detail
