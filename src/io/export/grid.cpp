#include "io/export/grid.hpp"

#include "io/files/limits.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

using std::size_t;

Grid grid_of_size(const Domain& domain, GridSize size, int least) {
  if (size.x < least || size.y < least) {
    fail("a grid of {0} x {1} is too small; at least {2} x {2} is needed", size.x, size.y, least);
  }
  if (static_cast<double>(size.x) * size.y > kMostRows) {
    fail("a grid of {} x {} is past the limit of {} points", size.x, size.y, kMostRows);
  }
  return {linspace(domain.x_min, domain.x_max, static_cast<size_t>(size.x)),
          linspace(domain.y_min, domain.y_max, static_cast<size_t>(size.y))};
}

GridSize export_size(const Surface& surface, const ExportOptions& options, int steps_per_span,
                     int least_steps) {
  constexpr double kMostSteps = 4096;  // a text grid of that side is already a gigabyte
  const auto points = [&](std::span<const double> knots) {
    const double range = knots.back() - knots.front();
    double narrowest = range;
    for (size_t k = 1; k < knots.size(); ++k) {
      if (knots[k] > knots[k - 1]) narrowest = std::min(narrowest, knots[k] - knots[k - 1]);
    }
    constexpr double kRounding = 1e-6;  // keeps a whole number whole
    const double spans = std::min(std::ceil(range / narrowest - kRounding),
                                  std::max(kMostSteps, static_cast<double>(knots.size())));
    // Spans that fine are a camera's pixels, and nothing was measured between them.
    const double steps = steps_per_span * spans <= kMostSteps ? steps_per_span : 1;
    return static_cast<int>(spans * std::max(steps, std::ceil(least_steps / spans))) + 1;
  };
  return options.grid.value_or(GridSize{points(surface.knots_x()), points(surface.knots_y())});
}

Grid fine_grid(const Reconstruction& result, const ExportOptions& options) {
  return grid_of_size(result.surface.domain(), export_size(result.surface, options, 4, 256));
}

GridRow::GridRow(const Surface& surface, const Grid& grid, size_t row)
    : z(grid.x.size()), dzdx(z.size()), dzdy(z.size()), d2zdxdy(z.size()) {
  surface.evaluate_grid(grid.x, {&grid.y[row], 1},
                        {.z = z, .dzdx = dzdx, .dzdy = dzdy, .d2zdxdy = d2zdxdy}, 1);
}

}  // namespace sagfit::detail
