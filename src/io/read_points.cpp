// Tables of points: measured heights, places to evaluate at, and the points of a curve.

#include <algorithm>
#include <cmath>

#include "io/formats/formats.hpp"
#include "io/heights_alone.hpp"
#include "io/tables/quantities.hpp"
#include "io/text/strings.hpp"

namespace sagfit {

using namespace detail;

namespace {

HeightData take_heights(Table& table) {
  apply_mask(table, {"z"});
  for (std::size_t row = 0; table.has("sigma_z") && row < table["z"].size(); ++row) {
    if (std::isnan(table["z"][row]) || table["sigma_z"][row] > 0) continue;
    fail("{}: sigma is {}; it must be positive, and --pin gives an exact height", table.place(row),
         table["sigma_z"][row]);
  }
  return {table.take("x"),       table.take("y"), table.take("z"),
          table.take("sigma_z"), table.warnings,  table.read_as};
}

}  // namespace

HeightData read_heights(const std::filesystem::path& path, const std::string& unit,
                        const ReadOptions& options) {
  const Roles roles = {"x", "y", "z"};
  const Roles with_sigma = {"x", "y", "z", "sigma_z"};
  return naming_file(path, [&] {
    Table table =
        load_table(path, {"heights", {roles}, {"sigma_z", "mask"}, {roles, with_sigma}}, options);
    convert_lengths(table, with_sigma, unit);
    return take_heights(table);
  });
}

std::optional<HeightsAlone> detail::read_heights_alone(const std::filesystem::path& path,
                                                       const ReadOptions& options) {
  const Roles of_slopes = {"dzdx", "dzdy", "nx", "l_in", "spot_x"};
  const bool is_for_slopes = options.slope_unit || options.slope_scale || options.angles ||
                             options.interface || options.focal_length || !options.y_slopes.empty();
  if (is_for_slopes || !std::filesystem::is_regular_file(path)) return std::nullopt;
  Schema schema{"heights", {{"x", "y", "z"}}, {"sigma_z", "mask"}};
  schema.optional.insert(schema.optional.end(), of_slopes.begin(), of_slopes.end());
  Table table;
  try {
    table = load_table(path, schema, options);
  } catch (const Error& error) {
    // A fault in a row shows that the header had its heights. Any other is the slopes' to tell.
    if (std::string_view(error.what()).starts_with("line "))
      fail("{}: {}", path.string(), error.what());
    return std::nullopt;
  }
  if (std::ranges::any_of(of_slopes, [&](const std::string& role) { return table.has(role); }))
    return std::nullopt;
  if (!options.reference.empty() || !options.tiles.empty() || !options.frames.empty())
    fail("{}: it holds heights alone, and --tiles, --frames and --reference are for slopes",
         path.string());
  if (table.other_columns.size() > 1) {
    table.warnings.push_back(
        {"header_unclear",
         fmt::format("the heights alone were fitted; if it has slopes too, as in {} and {}, say so "
                     "with --columns dzdx=NAME,dzdy=NAME",
                     excerpt(table.other_columns.end()[-2]), excerpt(table.other_columns.back()))});
  }
  return naming_file(path, [&] {
    std::string unit = settle_lengths(table, {"x", "y", "z", "sigma_z"}, options);
    return HeightsAlone{take_heights(table), std::move(unit)};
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
