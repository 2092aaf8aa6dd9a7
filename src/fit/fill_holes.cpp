// A stiff spline carries the form across the holes. What it leaves is spread into them by
// averaging, which cannot overshoot.
#include "fit/fill_holes.hpp"

#include <algorithm>

#include "fit/assembly/normal_equations.hpp"
#include "fit/assembly/penalty.hpp"
#include "linalg/cholesky/grid_cholesky.hpp"
#include "surface/raster.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

Bicubic form_of(std::span<const double> x, std::span<const double> y, const Raster& grid) {
  constexpr size_t kPointsPerSpan = 3, kMostSpans = 40;  // the factor is then a band
  constexpr size_t kLinesPerSpan = 8;                    // more add nothing to a stiff fit
  constexpr double kSmoothing = 1e-6, kRidge = 1e-13;  // the ridge is for points on two lines alone
  const auto spans = [&](size_t points) {
    return static_cast<int>(std::clamp<size_t>(points / kPointsPerSpan, 1, kMostSpans));
  };
  const TensorBasis basis =
      uniform_basis({x.front(), x.back(), y.front(), y.back()}, {spans(grid.nx), spans(grid.ny)});
  const auto known = static_cast<size_t>(
      std::ranges::count_if(grid.values, [](double z) { return !std::isnan(z); }));
  const size_t stride = 1 + known / (kLinesPerSpan * kLinesPerSpan * basis.size());
  const double piston = *std::ranges::find_if(grid.values, [](double z) { return !std::isnan(z); });
  StencilMatrix matrix(basis.x.size(), basis.y.size());
  Bicubic form{basis, std::vector<double>(basis.size())};
  for (size_t point = 0, seen = 0; point < grid.values.size(); ++point) {
    if (std::isnan(grid.values[point]) || (seen++ + point / grid.nx) % stride != 0) continue;
    const BasisRow row = basis.row(x[point % grid.nx], y[point / grid.nx]);
    add_outer_product(matrix, row, 1);
    basis.add_row(row, grid.values[point] - piston, form.coefficients);
  }
  const double trace = RunMatrix(matrix, 1).trace();
  const Penalty penalty(basis);
  penalty.add_to(matrix, kSmoothing * trace / penalty.trace());
  for (size_t node = 0; node < matrix.size(); ++node) matrix.diagonal(node) *= 1 + kRidge;
  GridCholesky cholesky(matrix.nx(), matrix.ny(), 1);
  if (cholesky.factor(matrix)) {
    cholesky.solve(form.coefficients);
  } else {
    std::ranges::fill(form.coefficients, 0.0);
  }
  for (double& coefficient : form.coefficients) coefficient += piston;
  return form;
}

// The squared fourth differences that reach into a hole from the data; NaN if a value is.
double roughness_at_edges(std::span<const double> z, size_t nx,
                          std::span<const std::uint8_t> is_missing) {
  double sum = 0;
  for (size_t point = 0; point < z.size(); ++point) {
    for (const size_t step : {size_t{1}, nx}) {
      if (step == 1 ? point % nx + 4 >= nx : point + 4 * nx >= z.size()) continue;
      int missing = 0;
      for (size_t k = 0; k <= 4; ++k) missing += is_missing[point + k * step];
      if (missing == 0 || missing == 5) continue;
      const double* line = &z[point];
      sum +=
          square(line[0] + line[4 * step] - 4 * (line[step] + line[3 * step]) + 6 * line[2 * step]);
    }
  }
  return sum;
}

}  // namespace

void fill_holes(std::span<const double> x, std::span<const double> y, std::span<double> z,
                std::span<const std::uint8_t> is_missing) {
  Raster grid{x.size(), y.size(), {z.begin(), z.end()}};
  for (size_t point = 0; point < z.size(); ++point)
    grid.values[point] = is_missing[point] != 0 ? kNan : z[point];
  const Bicubic form = form_of(x, y, grid);
  const auto form_at = [&](size_t point) {
    return form.height({x[point % grid.nx], y[point / grid.nx]});
  };
  for (size_t point = 0; point < z.size(); ++point) {
    if (is_missing[point] == 0) grid.values[point] -= form_at(point);
  }
  spread_into_holes(grid);
  for (size_t point = 0; point < z.size(); ++point)
    grid.values[point] = is_missing[point] != 0 ? grid.values[point] + form_at(point) : z[point];
  // A given continuation must also stay within reach of ours, far from the data too.
  const auto [low, high] = std::ranges::minmax(grid.values);
  bool is_sound = true;
  for (size_t point = 0; point < z.size(); ++point)
    is_sound = is_sound && std::abs(z[point] - grid.values[point]) <= high - low;
  const double ours = roughness_at_edges(grid.values, grid.nx, is_missing);
  if (!(is_sound && roughness_at_edges(z, grid.nx, is_missing) < ours))
    std::ranges::copy(grid.values, z.begin());
}

}  // namespace sagfit::detail
