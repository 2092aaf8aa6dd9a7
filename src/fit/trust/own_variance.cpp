#include "fit/trust/own_variance.hpp"

#include <numeric>

#include "surface/polygon.hpp"

namespace sagfit::detail {

NodeGrid own_variance(const Model& model, const Aperture& aperture, const KnownHeights& known) {
  constexpr double kNegligible = 0.4;  // noise itself makes jumps that stand for nearly as much
  const double spacing =
      std::sqrt(polygon_area(aperture.outline()) / static_cast<double>(model.totals.samples));
  // Noise leaves about itself times the spacing in the heights.
  const double of_noise =
      spacing * std::sqrt(model.variance_for_heights() / model.totals.mean_weight());
  const Outline outline({aperture.outline().begin(), aperture.outline().end()});
  NodeGrid grid{outline.box(), kVarianceNodes};
  for (std::size_t k = 0; k < grid.values.size(); ++k) {
    const Vec2 p = outline.clamp(grid.node(k));
    grid.values[k] = square(own_height_error(model.spline, p, spacing));
    if (model.departure && model.departure->basis.spans() != model.spans())
      grid.values[k] += square(own_height_error(*model.departure, p, spacing));
  }
  const auto mean_at = [&](std::span<const Vec3> points) {
    double sum = 0;
    for (const Vec3 p : points)
      sum += std::max(grid.at(p.x, p.y), square(tip_error(model.spline, {p.x, p.y}, spacing)));
    return points.empty() ? 0 : sum / static_cast<double>(points.size());
  };
  const double mean =
      std::reduce(grid.values.begin(), grid.values.end()) / static_cast<double>(grid.values.size());
  if (!model.carrying_error && !(mean > square(kNegligible * of_noise))) return {};
  // Taken a step nearer the samples, so that between the nodes it does not leak in among them.
  const double step = std::hypot(grid.step().x, grid.step().y);
  for (std::size_t k = 0; model.carrying_error && k < grid.values.size(); ++k) {
    const Vec2 node = grid.node(k), edge = outline.clamp(node);
    const double t = std::min(step / std::hypot(node.x - edge.x, node.y - edge.y), 1.0);
    grid.values[k] +=
        square(model.carrying_error({std::lerp(node.x, edge.x, t), std::lerp(node.y, edge.y, t)}));
  }
  const double at_known = mean_at(known.pins.empty() ? known.measured : known.pins) +
                          model.variance_between * square(spacing);
  const Vec2 vertex = model.base ? model.base->vertex : Vec2{kNan, kNan};
  const double at_vertex = square(tip_error(model.spline, vertex, spacing));
  for (std::size_t k = 0; k < grid.values.size(); ++k) {
    const bool is_at_vertex =
        std::hypot(grid.node(k).x - vertex.x, grid.node(k).y - vertex.y) < step;
    grid.values[k] += at_known + (is_at_vertex ? at_vertex : 0);
  }
  return grid;
}

}  // namespace sagfit::detail
