// Tables of points: measured heights, places to evaluate at, and the points of a curve.

#include <cmath>

#include "io/formats/formats.hpp"
#include "io/tables/quantities.hpp"

namespace sagfit {

using namespace detail;

HeightData read_heights(const std::filesystem::path& path, const std::string& unit,
                        const ReadOptions& options) {
  const Roles roles = {"x", "y", "z"};
  const Roles with_sigma = {"x", "y", "z", "sigma_z"};
  return naming_file(path, [&] {
    Table table =
        load_table(path, {"heights", {roles}, {"sigma_z", "mask"}, {roles, with_sigma}}, options);
    apply_mask(table, {"z"});
    convert_lengths(table, with_sigma, unit);
    for (std::size_t row = 0; table.has("sigma_z") && row < table.rows(); ++row) {
      if (std::isnan(table["z"][row]) || table["sigma_z"][row] > 0) continue;
      fail("{}: sigma is {}; it must be positive, and --pin gives an exact height",
           table.place(row), table["sigma_z"][row]);
    }
    return HeightData{table.take("x"),       table.take("y"), table.take("z"),
                      table.take("sigma_z"), table.warnings,  table.read_as};
  });
}

PointData read_points(const std::filesystem::path& path, const std::string& unit,
                      const ReadOptions& options) {
  const Roles roles = {"x", "y"};
  return naming_file(path, [&] {
    Table table = load_table(
        path, {"points", {roles}, {}, {roles, {"x", "y", "z"}, {"x", "y", "dzdx", "dzdy"}}},
        options);
    convert_lengths(table, roles, unit);
    return PointData{table.take("x"), table.take("y"), table.warnings};
  });
}

CurveData read_curve_points(const std::filesystem::path& path, const ReadOptions& options) {
  const std::vector<Roles> layouts = {{"x", "y", "z"}, {"x", "y"}, {"x", "z"}, {"y", "z"},
                                      {"x"},           {"y"},      {"z"}};
  return naming_file(path, [&] {
    Table table =
        load_table(path, {"points", layouts, {}, {layouts[0], layouts[1], layouts[4]}}, options);
    CurveData data{.places = table.places()};
    for (const auto& column : table.columns) data.names.push_back(column.first);
    settle_lengths(table, data.names, options);
    require_values(table, data.names);
    for (std::size_t row = 0; row < table.rows(); ++row) {
      for (const auto& column : table.columns) data.points.push_back(column.second.values[row]);
    }
    data.warnings = std::move(table.warnings);
    return data;
  });
}

}  // namespace sagfit
