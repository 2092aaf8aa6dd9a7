#include "analysis/figure/height_map.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "basis/knots.hpp"
#include "linalg/dense/dense.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// `share` is the part of the axis that is analysed.
std::vector<double> map_axis(std::span<const double> knots, double share) {
  constexpr double kStepsAcross = 256;  // a cubic then follows a steep nominal to picometres
  constexpr double kStepsPerSpan = 4;   // the filters then see the shortest wave eight times
  constexpr double kQuickSteps = 1024, kMostSteps = 2048;  // beyond those, steps cost seconds
  const auto spans = static_cast<double>(finest_spans(knots));
  const double for_detail = std::min(kStepsPerSpan, std::floor(kQuickSteps / spans));
  const double for_size =
      std::min(std::ceil(kStepsAcross / share / spans), std::floor(kMostSteps / spans));
  return linspace(knots.front(), knots.back(),
                  static_cast<size_t>(spans * std::max({1.0, for_detail, for_size})) + 1);
}

// Marks all that lies within `reach` nodes of a mark, along each of `lines` lines.
void widen_marks(std::vector<std::uint8_t>& marks, size_t lines, size_t line_step, size_t count,
                 size_t step, size_t reach) {
  std::vector<size_t> before(count + 1);
  for (size_t line = 0; line < lines; ++line) {
    std::uint8_t* first = &marks[line * line_step];
    for (size_t k = 0; k < count; ++k) before[k + 1] = before[k] + first[k * step];
    for (size_t k = 0; k < count; ++k)
      first[k * step] =
          before[std::min(count, k + reach + 1)] > before[k - std::min(k, reach)] ? 1 : 0;
  }
}

// One row for each place, of the Chebyshev polynomials on [low, high] up to a degree.
std::vector<double> chebyshev_rows(std::span<const double> places, double low, double high,
                                   size_t terms) {
  std::vector<double> rows;
  for (const double place : places) {
    const double u = (2 * place - low - high) / (high - low);
    for (size_t k = 0; k < terms; ++k)
      rows.push_back(k == 0 ? 1 : k == 1 ? u : 2 * u * rows.back() - rows[rows.size() - 2]);
  }
  return rows;
}

}  // namespace

HeightMap map_of(const Part& part, const ScalarField& field, double margin) {
  const Surface& surface = part.result().surface;
  HeightMap map{map_axis(surface.knots_x(), part.box().width() / surface.domain().width()),
                map_axis(surface.knots_y(), part.box().height() / surface.domain().height()),
                {}};
  const size_t nx = map.x.size(), ny = map.y.size();
  const auto for_each_node = [&](const auto& visit) {
    constexpr size_t kRowsPerThread = 32;
    for_each_slice(ny, slice_count(ny, kRowsPerThread, 0), [&](size_t, size_t begin, size_t end) {
      for (size_t j = begin; j < end; ++j) {
        for (size_t i = 0; i < nx; ++i) visit(j * nx + i, map.x[i], map.y[j]);
      }
    });
  };
  std::vector<std::uint8_t> is_wanted(nx * ny);
  for_each_node([&](size_t k, double x, double y) { is_wanted[k] = part.contains(x, y) ? 1 : 0; });
  if (margin > 0) {
    // The kink where the values end rings into a spline, a quarter as much at each node.
    constexpr size_t kSettlingNodes = 3;
    widen_marks(is_wanted, ny, nx, nx, 1,
                kSettlingNodes + static_cast<size_t>(margin / map.step().x));
    widen_marks(is_wanted, nx, 1, ny, nx,
                kSettlingNodes + static_cast<size_t>(margin / map.step().y));
  }
  map.z = {nx, ny, std::vector<double>(nx * ny)};
  for_each_node([&](size_t k, double x, double y) {
    const double z = is_wanted[k] != 0 ? field(x, y) : kNan;
    map.z.values[k] = std::isfinite(z) ? z : kNan;
  });
  if (std::ranges::all_of(map.z.values, [](double z) { return std::isnan(z); }))
    fail("the clear aperture is too small a part of the surface to make a map of");
  return map;
}

Surface spline_through(HeightMap map) {
  spread_into_holes(map.z);
  return interpolate_grid(map.x, map.y, map.z.values);
}

void remove_polynomial(HeightMap& map, const Domain& box, int degree) {
  constexpr size_t kNodesFitted = 20000;  // 200 a term, so that ripples hardly alias into them
  const auto side = static_cast<size_t>(degree) + 1;
  const std::vector<double> along_x = chebyshev_rows(map.x, box.x_min, box.x_max, side);
  const std::vector<double> along_y = chebyshev_rows(map.y, box.y_min, box.y_max, side);
  Raster& z = map.z;
  const auto known =
      static_cast<size_t>(std::ranges::count_if(z.values, [](double v) { return !std::isnan(v); }));
  const size_t stride = 1 + known / kNodesFitted;
  std::vector<double> row(side * (side + 1) / 2);
  LeastSquares problem(row.size());
  for (size_t k = 0, to_skip = 0; k < z.values.size(); ++k) {
    if (std::isnan(z.values[k]) || to_skip-- > 0) continue;
    to_skip = stride - 1;
    for (size_t a = 0, term = 0; a < side; ++a) {
      for (size_t b = 0; a + b < side; ++b)
        row[term++] = along_x[k % z.nx * side + a] * along_y[k / z.nx * side + b];
    }
    problem.add(row, z.values[k]);
  }
  const std::vector<double> factors = problem.solve();
  std::vector<double> terms_x(side * z.nx);
  for (size_t k = 0; k < terms_x.size(); ++k) terms_x[k] = along_x[k % z.nx * side + k / z.nx];
  for (size_t j = 0; j < z.ny; ++j) {
    for (size_t a = 0, term = 0; a < side; term += side - a++) {
      const double amount =
          dot(std::span(factors).subspan(term, side - a), std::span(along_y).subspan(j * side));
      add_scaled({&z.at(0, j), z.nx}, -amount, {&terms_x[a * z.nx], z.nx});
    }
  }
}

}  // namespace sagfit::detail
