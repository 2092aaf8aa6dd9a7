#include "fit/residuals/local_gradients.hpp"

#include <optional>

namespace sagfit::detail {
namespace {

std::optional<LocalPlane> fit_plane(std::span<const Sample> near, double Sample::*slope,
                                    double Sample::*weight) {
  constexpr double kLeastBreadth = 0.01;  // of the area that the two spreads could span
  double total = 0;
  Vec2 mean;
  for (const Sample& s : near) {
    total += s.*weight;
    mean = {mean.x + s.*weight * (s.x - near[0].x), mean.y + s.*weight * (s.y - near[0].y)};
  }
  double xx = 0, xy = 0, yy = 0;
  Vec2 moment;
  for (const Sample& s : near) {
    const double x = s.x - near[0].x - mean.x / total, y = s.y - near[0].y - mean.y / total;
    xx += s.*weight * x * x;
    xy += s.*weight * x * y;
    yy += s.*weight * y * y;
    moment = {moment.x + s.*weight * x * s.*slope, moment.y + s.*weight * y * s.*slope};
  }
  const double determinant = xx * yy - xy * xy;
  if (!(determinant > kLeastBreadth * square(xx + yy))) return std::nullopt;
  return LocalPlane{{(yy * moment.x - xy * moment.y) / determinant,
                     (xx * moment.y - xy * moment.x) / determinant},
                    {yy / determinant, xx / determinant}};
}

}  // namespace

std::vector<LocalGradient> local_gradients(const Problem& problem,
                                           const std::function<Sample(std::size_t)>& residual) {
  std::vector<LocalGradient> found;
  std::vector<Sample> near;
  for (const std::size_t index : problem.subset(kStatisticsSubset)) {
    near = {residual(index)};
    for (const std::size_t other : problem.neighbours().nearest(index, kAdjacent))
      near.push_back(residual(other));
    const auto of_dzdx = fit_plane(near, &Sample::sx, &Sample::wx);
    const auto of_dzdy = fit_plane(near, &Sample::sy, &Sample::wy);
    if (of_dzdx && of_dzdy) found.push_back({index, {near[0].x, near[0].y}, *of_dzdx, *of_dzdy});
  }
  return found;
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
