#include <cmath>
#include <unordered_set>
#include <utility>

#include "fit/fill_holes.hpp"
#include "io/formats/formats.hpp"
#include "io/tables/lost_data.hpp"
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
  // A cell between four points is a gap if three or all of them have no data.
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

bool has_whole_cell(const std::vector<std::uint8_t>& is_outside, size_t nx) {
  for (size_t point = 0; point + nx + 1 < is_outside.size(); ++point) {
    const std::uint8_t* corner = &is_outside[point];
    if ((point + 1) % nx != 0 && corner[0] + corner[1] + corner[nx] + corner[nx + 1] == 0)
      return true;
  }
  return false;
}

// Some instruments write 0 outside the aperture.
void check_for_zero_fill(const HeightGrid& grid, Table& table) {
  constexpr size_t kPointsPerZero = 20;  // the corners round a disc are a fifth of a map
  const auto zeros = static_cast<size_t>(std::ranges::count(grid.z, 0));
  const size_t nx = grid.x.size(), count = grid.z.size();
  const bool are_corners_zero =
      grid.z[0] == 0 && grid.z[nx - 1] == 0 && grid.z[count - nx] == 0 && grid.z[count - 1] == 0;
  // A function that vanishes all along its border is no fill.
  const bool is_border_alone = zeros <= 2 * (nx + grid.y.size());
  if (!are_corners_zero || kPointsPerZero * zeros < count || zeros == count || is_border_alone)
    return;
  name_the_fill({"zero_filled",
                 fmt::format("{} heights are exactly 0, corners included, and were taken as data; "
                             "if 0 means no data, give --no-data 0",
                             zeros)},
                table.warnings);
}

// A hole may lack its position too, in a format that stores both for each point.
void leave_out_unplaced_holes(Table& table) {
  if (table.grid_columns == 0) return;
  size_t kept = 0;
  const std::vector<double>&x = table["x"], &y = table["y"], &z = table["z"];
  for (size_t row = 0; row < z.size(); ++row) {
    if (std::isnan(z[row]) && std::isnan(x[row] + y[row])) continue;
    if (kept != row) {
      for (auto& entry : table.columns) entry.second.values[kept] = entry.second.values[row];
    }
    ++kept;
  }
  if (kept == 0) return;
  for (auto& entry : table.columns) entry.second.values.resize(kept);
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
        "is needed at most crossings; `sagfit fit` takes heights at any points",
        z.size(), nx, grid.y.size());
  }
  grid.z.assign(points, kNan);
  std::vector<std::uint8_t> is_outside(points, 1), is_listed(points);
  for (size_t row = 0; row < z.size(); ++row) {
    const size_t point = line_of(grid.y, y[row]) * nx + line_of(grid.x, x[row]);
    if (std::exchange(is_listed[point], 1) != 0)
      fail("{}: the point ({}, {}) is given twice; `sagfit fit` takes repeats", table.place(row),
           x[row], y[row]);
    grid.z[point] = z[row];
    is_outside[point] = std::isnan(z[row]) || (!mask.empty() && !(std::abs(mask[row]) > 0)) ? 1 : 0;
  }
  const auto holes = static_cast<size_t>(std::ranges::count(is_outside, 1));
  if (holes == 0) {
    check_for_zero_fill(grid, table);
    return grid;
  }
  const auto unlisted = static_cast<size_t>(std::ranges::find(is_listed, 0) - is_listed.begin());
  const std::string gap = unlisted == points
                              ? ""
                              : fmt::format("it has no height at x = {}, y = {}",
                                            grid.x[unlisted % nx], grid.y[unlisted / nx]);
  if (!has_whole_cell(is_outside, nx)) {
    if (!gap.empty()) fail("the grid is ragged: {}; `sagfit fit` takes heights at any points", gap);
    require_values(table, {"z"});
    fail("{} of its {} points are marked as having no data, which leaves no cell whole", holes,
         points);
  }
  if (!gap.empty()) {
    table.warnings.push_back(
        {"points_missing",
         fmt::format("the grid is ragged, and its {} points that are not listed count as "
                     "holes: {}",
                     points - z.size(), gap)});
  }
  grid.aperture = aperture_of(grid, is_outside);
  fill_holes(grid.x, grid.y, grid.z, is_outside);
  table.note(fmt::format("{} of {} points have no data", holes, points));
  return grid;
}

}  // namespace

HeightGrid read_height_grid(const std::filesystem::path& path, const ReadOptions& options) {
  const Roles roles = {"x", "y", "z"};
  return naming_file(path, [&] {
    Table table = load_table(path, {"heights", {roles}, {"mask"}, {roles}, {"z"}}, options);
    const std::string unit = settle_lengths(table, roles, options);
    leave_out_unplaced_holes(table);
    require_values(table, {"x", "y"});
    if (!all_finite(table["x"]) || !all_finite(table["y"])) fail("a coordinate is infinite");
    HeightGrid grid = arrange(table);
    grid.unit = unit;
    grid.warnings = std::move(table.warnings);
    grid.read_as = std::move(table.read_as);
    return grid;
  });
}

}  // namespace sagfit
