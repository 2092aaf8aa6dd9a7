#include "fit/residuals/local_gradients.hpp"

#include <optional>

namespace sagfit::detail {
namespace {

// The weighted moments of one slope over a neighbourhood, about its first sample.
struct PlaneSums {
  double total = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0, value = 0, x_value = 0, y_value = 0;

  void add(Vec2 offset, double slope, double weight) {
    const double wx = weight * offset.x, wy = weight * offset.y;
    total += weight;
    x += wx;
    y += wy;
    xx += wx * offset.x;
    xy += wx * offset.y;
    yy += wy * offset.y;
    value += weight * slope;
    x_value += wx * slope;
    y_value += wy * slope;
  }

  std::optional<LocalPlane> plane() const {
    constexpr double kLeastBreadth = 0.01;  // of the area that the two spreads could span
    constexpr double kRounding = 1e-12;     // of the sums, which cancel at a lone sample
    const double share = 1 / total;
    const double a = xx - x * x * share, b = xy - x * y * share, c = yy - y * y * share;
    const double determinant = a * c - b * b, scale = 1 / determinant;
    if (!(determinant > kLeastBreadth * square(a + c) + kRounding * square(xx + yy)))
      return std::nullopt;
    const Vec2 moment{x_value - x * value * share, y_value - y * value * share};
    return LocalPlane{
        {(c * moment.x - b * moment.y) * scale, (a * moment.y - b * moment.x) * scale},
        {c * scale, a * scale}};
  }
};

}  // namespace

std::vector<LocalGradient> local_gradients(const NeighbourGraph& graph,
                                           std::span<const Sample> residuals) {
  std::vector<LocalGradient> found;
  found.reserve(graph.ends.size());
  std::size_t next = 0;
  for (const std::size_t end : graph.ends) {
    const std::size_t first = graph.members[next];
    const Sample& centre = residuals[first];
    PlaneSums sums_x, sums_y;
    for (; next < end; ++next) {
      const Sample& s = residuals[graph.members[next]];
      sums_x.add({s.x - centre.x, s.y - centre.y}, s.sx, s.wx);
      sums_y.add({s.x - centre.x, s.y - centre.y}, s.sy, s.wy);
    }
    const std::optional<LocalPlane> of_dzdx = sums_x.plane(), of_dzdy = sums_y.plane();
    if (of_dzdx && of_dzdy)
      found.push_back({graph.samples[first], {centre.x, centre.y}, *of_dzdx, *of_dzdy});
  }
  return found;
}

std::vector<LocalGradient> local_gradients(const Problem& problem, const Bicubic& spline) {
  const NeighbourGraph& graph = problem.graph();
  return local_gradients(graph, residuals_at(problem.samples, spline, graph.samples));
}

double surface_share(std::span<const LocalGradient> gradients) {
  constexpr double kSigmas = 4;  // noise alone gets there once in 30,000 fits
  double excess = 0, squares = 0, divergence = 0;
  for (const LocalGradient& g : gradients) {
    excess += g.divergence_level() - g.curl_level();
    squares += square(g.divergence_level() - g.curl_level());
    divergence += g.divergence_level();
  }
  return excess > kSigmas * std::sqrt(kOverlap * squares) ? excess / divergence : 0;
}

}  // namespace sagfit::detail
