#include "io/formats/formats.hpp"

#include <array>
#include <cmath>

#include "io/formats/matrix.hpp"
#include "io/tables/lost_data.hpp"
#include "io/tables/quantities.hpp"
#include "io/text/strings.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {

const Format* zygo_datx_format();
const Format* sofast_format();
const Format* hdf5_format();
const Format* matlab_format();
const Format* zip_format();
const Format* npy_format();
const Format* tiff_format();
const Format* normal_map_format();
const Format* zygo_binary_format();
const Format* zygo_text_format();
const Format* sdf_format();
const Format* haso_format();
const Format* thorlabs_format();
const Format* grid_sag_format();
const Format* text_format();

namespace {

using std::size_t;

Table read_by_content(InputFile& file, const Request& request) {
  if (file.head().empty()) fail("the file is empty");
  if (!request.options.y_slopes.empty()) return read_matrix_pair(file, request);
  // The first that recognises a file reads it.
  for (const Format* format :
       {zygo_datx_format(), sofast_format(), hdf5_format(), matlab_format(), zip_format(),
        npy_format(), tiff_format(), normal_map_format(), zygo_binary_format(), zygo_text_format(),
        sdf_format(), haso_format(), thorlabs_format(), grid_sag_format(), text_format()}) {
    if (!format->recognises(file)) continue;
    Table table = format->read(file, request);
    if (table.read_as.format.empty()) table.read_as.format = format->name;
    return table;
  }
  fail("it is {}, where a file of {} is needed", describe_foreign(file), request.schema.content);
}

void check_options(const ReadOptions& options) {
  for (const auto& [name, length] : {std::pair{"wavelength", &options.wavelength},
                                     {"focal length", &options.focal_length},
                                     {"pixel size", &options.pixel_size}}) {
    if (*length && !((*length)->value > 0 && std::isfinite((*length)->value)))
      fail("the {} {} must be positive", name, (*length)->value);
  }
  if (!std::isnormal(options.slope_scale.value_or(1)))
    fail("the slope scale must be finite and not 0");
  if (!options.pitch) return;
  const auto [dx, dy] = *options.pitch;
  if (!(dx > 0 && dy > 0 && std::isfinite(dx + dy))) {
    fail("the pitch {}, {} must be positive; --flip-y makes y descend", dx, dy);
  }
}

// A file of single-precision numbers holds the rounded value.
size_t mark_missing(std::vector<double>& values, double no_data) {
  const double rounded = std::abs(no_data) < 3.5e38 ? static_cast<float>(no_data) : no_data;
  size_t count = 0;
  for (double& value : values) {
    if (value != no_data && value != rounded) continue;
    value = kNan;
    ++count;
  }
  return count;
}

// One component of a slope or a direction may well be 0, so only all of them together mark no data.
size_t mark_zero_samples(Table& table, const std::vector<Column*>& components) {
  size_t count = 0;
  for (size_t row = 0; row < table.rows(); ++row) {
    if (std::ranges::any_of(components,
                            [&](const Column* c) { return std::abs(c->values[row]) > 0; }))
      continue;
    for (Column* component : components) component->values[row] = kNan;
    ++count;
  }
  return count;
}

void apply_no_data(Table& table, const Request& request) {
  std::vector<Column*> zero_filled;
  const auto note = [&](double value, size_t count) {
    if (count > 0) table.note(fmt::format("{:.7g} marks no data", value));
  };
  for (auto& [role, column] : table.columns) {
    if (is_one_of(role, {"x", "y", "mask", "group"})) continue;
    if (request.options.no_data) column.no_data.push_back(*request.options.no_data);
    const bool is_optional = std::ranges::count(request.schema.optional, role) > 0;
    for (const double value : column.no_data) {
      if (value != 0 || is_optional) note(value, mark_missing(column.values, value));
    }
    if (!is_optional && std::ranges::count(column.no_data, 0) > 0) zero_filled.push_back(&column);
  }
  if (!zero_filled.empty()) note(0, mark_zero_samples(table, zero_filled));
}

void refuse_infinities(Table& table) {
  const std::vector<double>* mask = table.has("mask") ? &table["mask"] : nullptr;
  for (const auto& entry : table.columns) {
    const std::vector<double>& values = entry.second.values;
    for_each_slice(values.size(), slice_count(values.size(), kRowsPerThread, 0),
                   [&](size_t, size_t begin, size_t end) {
                     for (size_t row = begin; row < end; ++row) {
                       if (std::isinf(values[row]) && (mask == nullptr || (*mask)[row] != 0))
                         fail("{}: {} is infinite; mark a missing value with NaN", table.place(row),
                              entry.first);
                     }
                   });
  }
}

void record_sources(Table& table) {
  // As a table would have them: the positions first.
  for (const bool are_positions : {true, false}) {
    for (const auto& [role, column] : table.columns) {
      if (is_one_of(role, {"x", "y"}) == are_positions)
        table.read_as.roles.push_back({role, column.source, column.unit});
    }
  }
}

}  // namespace

void require_roles(const Request& request, const Roles& roles, std::string_view description) {
  const std::vector<Roles>& layouts = request.schema.layouts;
  if (std::find(layouts.begin(), layouts.end(), roles) == layouts.end()) {
    const bool is_for_interpolate = roles.back() == "z" && request.schema.layers.size() == 2;
    fail("it is {}, where a file of {} is needed{}", description, request.schema.content,
         is_for_interpolate ? "; `sagfit interpolate` makes a surface of it" : "");
  }
}

bool is_height_map(const InputFile& file) {
  return std::ranges::any_of(
      std::array{zygo_datx_format(), zip_format(), zygo_binary_format(), zygo_text_format(),
                 sdf_format(), thorlabs_format(), grid_sag_format()},
      [&](const Format* format) { return format->recognises(file); });
}

Table load_table(const std::filesystem::path& path, const Schema& schema,
                 const ReadOptions& options) {
  check_options(options);
  InputFile file(path);
  Table table = read_by_content(file, {schema, options});
  if (table.rows() == 0) fail("it holds no {}: there are no rows", schema.content);
  if (!schema.group.empty() && !table.has("group"))
    fail("it has no column or axis {} to take labels from", excerpt(schema.group));
  if (file.is_gzipped()) table.read_as.format += ", in gzip";
  // A normal map has needed its mask already.
  if (!options.mask.empty() && !is_png(file)) add_mask(table, options.mask);
  record_sources(table);
  apply_no_data(table, {schema, options});
  require_plain_numbers(table);
  if (options.flip_y && table.has("y")) {
    for (double& y : table["y"]) y = 0 - y;
    table.note("y is negated");
  }
  refuse_infinities(table);
  warn_of_lost_data(table);
  return table;
}

}  // namespace sagfit::detail
