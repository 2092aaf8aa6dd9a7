#include "fit/trust/added_variance.hpp"

#include "fit/trust/covariance.hpp"
#include "fit/trust/own_variance.hpp"
#include "support/parallel.hpp"
#include "surface/pieces.hpp"

namespace sagfit::detail {

void add_variance(Reconstruction& result, const std::function<double(Vec2)>& variance) {
  const auto& data = Access::data(result.uncertainty);
  if (!data.covariance) return;
  const Covariance& known = *data.covariance;
  NodeGrid grid = known.own_variance();
  if (grid.values.empty()) grid = {result.surface.domain(), kVarianceNodes};
  for_each_task(grid.values.size(), known.threads(),
                [&](std::size_t k) { grid.values[k] += variance(grid.node(k)); });
  result.uncertainty = Access::make<Uncertainty>(
      std::make_shared<Covariance>(known.basis(), known.matrix(), known.ties(), known.threads(),
                                   std::move(grid), known.fine_level()),
      data.unit_noise);
  // A piece's own error bar is 0 at its own pin, so its offset takes what is added there.
  change_pieces(result, [&](Pieces::Part& part) {
    add_variance(part.fit, variance);
    const std::vector<Vec3>&own = part.fit.summary.pins, &given = result.summary.pins;
    const auto is_own = [&](Vec3 pin) { return pin.x == own[0].x && pin.y == own[0].y; };
    if (!own.empty() && std::ranges::none_of(given, is_own))
      part.offset_sigma = std::sqrt(square(part.offset_sigma) + variance({own[0].x, own[0].y}));
  });
}

// Its own pin may be elsewhere. Adding the variances at both ends errs on the wide side.
void add_variance_of(const Reconstruction& reference, Reconstruction& result) {
  if (!reference.uncertainty.available()) return;
  const Domain box = reference.surface.domain();
  const auto variance = [&](Vec2 p) {
    const double sigma = reference.uncertainty.sigma(std::clamp(p.x, box.x_min, box.x_max),
                                                     std::clamp(p.y, box.y_min, box.y_max));
    return std::isnan(sigma) ? 0 : square(sigma);
  };
  const std::vector<Vec3>& pins = result.summary.pins;
  const double at_pin = variance(pins.empty() ? box.centre() : Vec2{pins[0].x, pins[0].y});
  add_variance(result, [&](Vec2 p) { return variance(p) + at_pin; });
}

}  // namespace sagfit::detail
