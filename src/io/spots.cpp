#include "io/spots.hpp"

#include <cmath>

#include "io/formats/formats.hpp"
#include "io/reference.hpp"
#include "io/tables/quantities.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/strings.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

Schema spot_schema(const Roles& optional) {
  const Roles centroids = {"centroid_x", "centroid_y"}, shifts = {"shift_x", "shift_y"};
  const auto join = [](Roles first, const Roles& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
  };
  const Roles xy = {"x", "y"}, both = join(centroids, {"reference_x", "reference_y"});
  // A lone pair x, y is the spots themselves.
  return {"spots",
          {join(xy, both), both, join(xy, shifts), join(xy, centroids), centroids, xy},
          optional,
          {join(xy, shifts), centroids},
          shifts};
}

// Brings the spots' columns to `unit`.
void settle_spots(Table& table, const ReadOptions& options, const std::string& unit) {
  for (auto& [role, column] : table.columns) {
    if (!role.starts_with("centroid_") && !role.starts_with("reference_") &&
        !role.starts_with("shift_"))
      continue;
    const std::optional<std::string> length = length_unit(column.unit);
    if (!length && !column.unit.empty() && !is_pixel_unit(column.unit))
      fail("the unit of {}, {}, is neither a length nor pixels", column.source,
           excerpt(column.unit));
    table.record_unit(role, length.value_or("px"));
    if (length) {
      const double factor = length_in({1, *length}, unit);
      for (double& value : column.values) value *= factor;
    } else if (options.pixel_size) {
      const double size = convert_pixels(column, *options.pixel_size, unit);
      table.note(fmt::format("a pixel is {:.4g} um", length_in({size, unit}, "um")));
    } else {
      fail("{} states no length unit; if it is in pixels, give their size with --pixel-size",
           column.source);
    }
  }
}

Table load_spots(const std::filesystem::path& path, const Roles& optional,
                 const ReadOptions& options, std::string& unit) {
  Table table = load_table(path, with_groups(spot_schema(optional), options), options);
  if (!table.has("centroid_x") && !table.has("shift_x")) {
    for (const std::string axis : {"x", "y"}) table.rename(axis, "centroid_" + axis);
  }
  unit = settle_lengths(table, {"x", "y"}, options);
  settle_spots(table, options, unit);
  return table;
}

// Where no positions are given, the reference spots stand for them, about the array's centre.
void place_at_reference(Table& table) {
  for (const std::string axis : {"x", "y"}) {
    std::vector<double> places = table["reference_" + axis];
    double low = kInfinity, high = -kInfinity;
    for (const double place : places) {
      low = std::fmin(low, place);
      high = std::fmax(high, place);
    }
    for (double& place : places) place -= (low + high) / 2;
    table.columns[axis] = {std::move(places)};
  }
  table.note("x and y are those of the reference spots, from their centre");
}

// Rows are paired in their order, so a spot that is far from its own is one of another lenslet.
void require_own_lenslets(Table& table) {
  constexpr double kMostShift = 1.5;  // in mean pitches
  std::vector<double> sizes;
  Domain box{kInfinity, -kInfinity, kInfinity, -kInfinity};
  for (size_t row = 0; row < table.rows(); ++row) {
    const double size = std::hypot(table["dzdx"][row], table["dzdy"][row]), x = table["x"][row],
                 y = table["y"][row];
    if (std::isnan(size + x + y)) continue;
    sizes.push_back(size);
    box = {std::min(box.x_min, x), std::max(box.x_max, x), std::min(box.y_min, y),
           std::max(box.y_max, y)};
  }
  if (sizes.empty()) return;
  const double pitch = std::sqrt(box.width() * box.height() / static_cast<double>(sizes.size()));
  if (const double shift = median(sizes); shift > kMostShift * pitch) {
    table.warnings.push_back(
        {"implausible_slopes",
         fmt::format("the spots lie about {:.2g} pitches from their references; check that the "
                     "rows of both are in one order, and the pixel size",
                     shift / pitch)});
    return;
  }
  // From one lenslet to the next, a shift cannot change by most of a pitch: the spots would cross.
  constexpr double kNext = 1.5, kCrossing = 0.6;
  constexpr std::ptrdiff_t kFewestRows = 3;  // fewer are outliers
  const auto apart = [&](const char* a, const char* b, size_t row) {
    return std::hypot(table[a][row] - table[a][row - 1], table[b][row] - table[b][row - 1]) / pitch;
  };
  const auto far =
      std::ranges::count_if(sizes, [&](double size) { return size > kCrossing * pitch; });
  for (size_t row = 1; row < table.rows() && far >= kFewestRows; ++row) {
    if (!(apart("x", "y", row) < kNext && apart("dzdx", "dzdy", row) > kCrossing)) continue;
    table.warnings.push_back(
        {"implausible_slopes",
         fmt::format("from {} on, {} spots lie about a pitch or more from their references; "
                     "check that both lists have the same lenslets in the same order",
                     table.place(row), far)});
    return;
  }
}

// By position if both have one. Otherwise by row, and again from the first for each frame.
void put_in_order_of(Table& table, Table& reference) {
  const auto places = [](Table& of) { return Slopes{of["x"], of["y"], of["x"], of["y"]}; };
  const bool has_places = table.has("x") && reference.has("x");
  std::optional<std::vector<size_t>> matches =
      has_places ? match_places(places(table), places(reference)) : std::nullopt;
  if (!has_places && table.has("group") && table.rows() % reference.rows() == 0) {
    std::vector<size_t>& rows = matches.emplace(table.rows());
    std::map<double, size_t> next;
    for (size_t row = 0; row < rows.size(); ++row)
      rows[row] = next[std::fmax(table["group"][row], -kInfinity)]++ % reference.rows();
  }
  if (!matches) return require_same_places(table, reference);
  for (auto& entry : reference.columns) {
    std::vector<double> ordered;
    for (const size_t row : *matches) ordered.push_back(entry.second.values[row]);
    entry.second.values = std::move(ordered);
  }
}

}  // namespace

Table read_spots(const std::filesystem::path& path, const Roles& optional,
                 const ReadOptions& options, std::string& unit) {
  Table table = load_spots(path, optional, options, unit);
  const std::string kind = table.has("shift_x") ? "shift_" : "centroid_";
  if (!options.reference.empty()) {
    std::string own_unit;
    ReadOptions single = options;
    single.tiles = single.frames = single.piece_labels = "";
    Table reference = naming_file(options.reference, [&] {
      return load_spots(options.reference, optional, single, own_unit);
    });
    if (own_unit != unit || !reference.has(kind + "x"))
      fail("the reference must have the same columns and units");
    put_in_order_of(table, reference);
    apply_mask(reference, {kind + "x", kind + "y"});
    for (const char* axis : {"x", "y"})
      table.columns[std::string("reference_") + axis] = {reference.take(kind + axis)};
    table.note("the reference is " + excerpt(options.reference.filename().string()));
  }
  if (kind == "centroid_" && !table.has("reference_x"))
    fail(
        "it holds spots and no reference for them; give a flat wavefront's spots with --reference, "
        "or columns ref_x and ref_y");
  if (!table.has("x")) place_at_reference(table);
  for (const std::string axis : {"x", "y"}) {
    std::vector<double> shifts = table.take(kind + axis);
    if (table.has("reference_" + axis)) add_scaled(shifts, -1, table["reference_" + axis]);
    table.columns.erase(kind + axis);
    table.columns["dzd" + axis] = {std::move(shifts)};
  }
  require_own_lenslets(table);
  const double focal_length = length_in(options.focal_length.value_or(Length{}), unit);
  for (const char* role : {"dzdx", "dzdy"}) {
    for (double& slope : table[role]) slope *= options.slope_scale.value_or(1) / focal_length;
  }
  table.note(
      fmt::format("a slope is a spot's shift over {:.7g} {}{}", focal_length, unit,
                  options.slope_scale ? fmt::format(", times {}", *options.slope_scale) : ""));
  return table;
}

}  // namespace sagfit::detail
