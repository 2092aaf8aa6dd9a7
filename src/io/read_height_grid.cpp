#include <cmath>
#include <unordered_set>

#include "io/formats/formats.hpp"
#include "io/tables/quantities.hpp"
#include "sagfit/io/read.hpp"
#include "support/numbers.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

// The distinct values, ascending. Those that differ only by rounding are one.
std::vector<double> grid_lines(const std::vector<double>& values) {
  const std::unordered_set<double> distinct(values.begin(), values.end(), 4096);
  std::vector<double> lines(distinct.begin(), distinct.end());
  std::sort(lines.begin(), lines.end());
  constexpr double kSameLine = 1e-9;  // of the range: far above rounding, and far below any pitch
  const double rounding = kSameLine * (lines.back() - lines.front());
  const auto same = [&](double a, double b) { return b - a <= rounding; };
  lines.erase(std::unique(lines.begin(), lines.end(), same), lines.end());
  return lines;
}

size_t line_of(const std::vector<double>& lines, double value) {
  return static_cast<size_t>(std::upper_bound(lines.begin(), lines.end(), value) - lines.begin()) -
         1;
}

Aperture aperture_of(const HeightGrid& grid, const std::vector<std::uint8_t>& is_outside) {
  const size_t nx = grid.x.size();
  const Domain domain{grid.x.front(), grid.x.back(), grid.y.front(), grid.y.back()};
  std::vector<Vec2> rim;
  for (size_t j = 0; j < grid.y.size(); ++j) {
    const std::uint8_t* row = &is_outside[j * nx];
    for (size_t i = 0; i < nx; ++i) {
      if (row[i] == 0 && (i == 0 || i + 1 == nx || row[i - 1] != 0 || row[i + 1] != 0)) {
        rim.push_back({grid.x[i], grid.y[j]});
      }
    }
  }
  if (rim.size() < 3) fail("all but {} of its points are marked as having no data", rim.size());
  // A cell between four points is a gap if none of them has data.
  const size_t columns = std::min<size_t>(nx - 1, 1024);
  const size_t rows = std::min<size_t>(grid.y.size() - 1, 1024);
  const Binning across(domain.x_min, domain.x_max, columns);
  const Binning up(domain.y_min, domain.y_max, rows);
  std::vector<std::uint8_t> gaps;
  for (size_t j = 0; j < rows; ++j) {
    for (size_t i = 0; i < columns; ++i) {
      const std::uint8_t* corner =
          &is_outside[line_of(grid.y, up.centre(j)) * nx + line_of(grid.x, across.centre(i))];
      gaps.push_back(corner[0] + corner[1] + corner[nx] + corner[nx + 1] > 2 ? 1 : 0);
    }
  }
  return {domain, std::move(rim), static_cast<int>(columns), std::move(gaps)};
}

HeightGrid arrange(Table& table) {
  const std::vector<double>& x = table["x"];
  const std::vector<double>& y = table["y"];
  const std::vector<double>& z = table["z"];
  const std::vector<double> mask = table.take("mask");
  HeightGrid grid{grid_lines(x), grid_lines(y)};
  const size_t nx = grid.x.size();
  const size_t points = nx * grid.y.size();
  if (points > 2 * z.size()) {
    fail(
        "the grid is ragged: its {} points have {} different x and {} different y, and a height "
        "is needed at every crossing",
        z.size(), nx, grid.y.size());
  }
  grid.z.assign(points, kNan);
  std::vector<std::uint8_t> is_outside(points);
  for (size_t row = 0; row < z.size(); ++row) {
    const size_t point = line_of(grid.y, y[row]) * nx + line_of(grid.x, x[row]);
    if (!std::isnan(grid.z[point])) {
      fail("{}: the point ({}, {}) is given twice", table.place(row), x[row], y[row]);
    }
    grid.z[point] = z[row];
    is_outside[point] = !mask.empty() && !(std::abs(mask[row]) > 0) ? 1 : 0;
  }
  for (size_t point = 0; point < points; ++point) {
    if (!std::isnan(grid.z[point])) continue;
    fail("the grid is ragged: it has no height at x = {}, y = {}", grid.x[point % nx],
         grid.y[point / nx]);
  }
  if (nx > 1 && grid.y.size() > 1 && std::count(is_outside.begin(), is_outside.end(), 1) > 0) {
    grid.aperture = aperture_of(grid, is_outside);
  }
  return grid;
}

}  // namespace

HeightGrid read_height_grid(const std::filesystem::path& path, const ReadOptions& options) {
  const Roles roles = {"x", "y", "z"};
  return naming_file(path, [&] {
    Table table = load_table(path, {"heights", {roles}, {"mask"}, {roles}, {"z"}}, options);
    const std::string unit = settle_lengths(table, roles, options);
    require_values(table, roles);
    if (!all_finite(table["x"]) || !all_finite(table["y"])) fail("a coordinate is infinite");
    HeightGrid grid = arrange(table);
    grid.unit = unit;
    grid.warnings = std::move(table.warnings);
    return grid;
  });
}

}  // namespace sagfit
