// Columns or grids as HDF5 datasets, NetCDF4 and MATLAB v7.3 included.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <iterator>

#include <optional>
#include <set>
#include "io/formats/named_arrays.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/tables/role_names.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

class Hdf5Store : public ArrayStore {
 public:
  explicit Hdf5Store(const Hdf5File& file) : file_(file), arrays_(file.arrays()) {
    // MATLAB keeps the parts of cells here, under names such as p and x.
    std::erase_if(arrays_, [](const Hdf5Array& array) { return array.path.starts_with("/#"); });
    std::erase_if(arrays_, [&](const Hdf5Array& array) {
      return array.problem.empty() && file_.text_attribute(array.path, "NAME")
                                          .value_or("")
                                          .starts_with("This is a netCDF dimension");
    });
    for (Hdf5Array& array : arrays_) {
      const std::string kind = array.problem.empty() ? matlab_class(array) : "";
      const bool is_numeric = is_one_of(kind, {"", "double", "single", "logical"}) ||
                              kind.find("int") != std::string::npos;
      if (!is_numeric) array.problem = fmt::format("it is of MATLAB's class {}", excerpt(kind));
    }
    find_groups("");
    for (const std::string& group : groups_) {
      if (group.empty() || file_.numbers_attribute(group, "MATLAB_sparse").empty()) continue;
      std::erase_if(arrays_, [&](const Hdf5Array& array) { return group_of(array.path) == group; });
      arrays_.push_back({group, "", {}, "it is sparse; save a full array"});
    }
  }

  void refuse_fixed_frames() const {
    for (const std::string& group : groups_) {
      if (!group.empty() && file_.text_attribute(group, "pandas_type") == "frame")
        fail(
            "it is a data frame in pandas' fixed HDF5 format; save it with to_csv, or with to_hdf "
            "and format='table', data_columns=True");
    }
  }

  std::vector<ArrayEntry> entries() const override {
    std::vector<ArrayEntry> all;
    for (const Hdf5Array& array : arrays_) {
      ArrayEntry& entry =
          all.emplace_back(ArrayEntry{array.label(), array.name(), array.shape, array.problem});
      if (array.problem.empty() && !matlab_class(array).empty()) std::ranges::reverse(entry.shape);
    }
    return all;
  }

  LoadedArray load(size_t entry) const override {
    const Hdf5Array& source = arrays_[entry];
    Hdf5Values found = file_.read_written(source);
    LoadedArray loaded{{source.shape, std::move(found.values)}, {}, found.fill, found.unwritten};
    for (const std::string& name : file_.attribute_names(source.path)) {
      if (is_one_of(name_key(name),
                    {"fillvalue", "missingvalue", "nodata", "nodatavalue", "invalidvalue"}))
        std::ranges::copy(numbers_in(source.path, name), std::back_inserter(loaded.no_data));
    }
    leave_out_invalid(source.path, loaded.array.values);
    unpack(source.path, loaded);
    if (!matlab_class(source).empty()) loaded.array = loaded.array.transposed();
    return loaded;
  }

  ArrayFacts facts(size_t entry) const override {
    const Hdf5Array& array = arrays_[entry];
    ArrayFacts found{.dimensions = file_.dimensions(array.path)};
    if (found.dimensions.empty()) found.dimensions = named_axes(array);
    if (!array.member.empty()) return found;
    for (const std::string& name : file_.attribute_names(array.path)) {
      const std::optional<std::string> text = file_.text_attribute(array.path, name.c_str());
      if (!text) continue;
      if (is_one_of(name_key(name), {"unit", "units"})) {
        found.unit = *text;
      } else if (is_one_of(name_key(name), {"unitstring", "unitname", "unitlabel", "einheit"}) &&
                 is_known_unit(*text)) {
        if (found.unit.empty()) found.unit = *text;
      } else {
        found.remarks.push_back(
            {fmt::format("{}: {}", name, *text), "an attribute of " + excerpt(array.path), true});
      }
    }
    const std::string title = file_.text_attribute(array.path, "long_name").value_or("");
    const Field field = describe_field(title, title);
    if (found.unit.empty() && describe_field("", array.name()).unit.empty() &&
        is_known_unit(field.unit))
      found.unit = field.unit;
    return found;
  }

  const std::vector<StoredText>& texts() const override {
    if (texts_) return *texts_;
    std::vector<StoredText>& found = texts_.emplace();
    for (const Hdf5Array& array : arrays_) {
      if (!array.member.empty()) continue;
      const std::string place = "the dataset " + excerpt(array.path);
      const bool is_number =
          array.problem.empty() &&
          std::ranges::all_of(array.shape, [](size_t side) { return side == 1; });
      if (is_number && is_telling_number(array.name())) {
        const std::string unit =
            may_be_statement(array.name()) ? "" : facts(&array - arrays_.data()).unit;
        found.push_back({unit.empty() ? array.path : array.path + "_" + unit,
                         fmt::format("{}", file_.read(array).at(0)), place, true});
      } else if (const auto text = array.problem.empty() ? std::nullopt : text_in(array);
                 text || may_be_statement(array.name())) {
        found.push_back({array.path, text.value_or("unreadable"), place});
      }
    }
    for (const std::string& group : groups_) add_attributes(group, found);
    return found;
  }

 private:
  void find_groups(const std::string& group) {
    constexpr size_t kMostGroups = 1000;  // links may run in a circle
    groups_.push_back(group);
    for (const std::string& name : file_.members(group.empty() ? "/" : group)) {
      const std::string path = fmt::format("{}/{}", group, name);
      if (groups_.size() < kMostGroups && !name.starts_with('#') && file_.is_own_group(path))
        find_groups(path);
    }
  }

  std::optional<std::string> text_in(const Hdf5Array& array) const {
    try {
      return file_.text(array.path);
    } catch (const Error&) {
      return std::nullopt;  // its problem is told if it is needed
    }
  }

  void add_attributes(const std::string& group, std::vector<StoredText>& found) const {
    const std::string place = group.empty() ? "/" : group;
    for (const std::string& name : file_.attribute_names(place)) {
      std::vector<std::string> values = file_.texts_attribute(place, name.c_str());
      const bool is_number = values.empty();
      if (is_number && !is_telling_number(name)) continue;
      for (const double number : file_.numbers_attribute(place, name.c_str()))
        values.push_back(fmt::format("{}", number));
      found.push_back({fmt::format("{}/{}", group, replace_all(name, "/", " ")),
                       fmt::format("{}", fmt::join(values, ", ")),
                       "an attribute of " + excerpt(place), is_number});
    }
  }

  std::string matlab_class(const Hdf5Array& array) const {
    return file_.text_attribute(array.path, "MATLAB_class").value_or("");
  }

  std::vector<double> numbers_in(const std::string& path, const std::string& name) const {
    if (const auto number = parse_number(file_.text_attribute(path, name.c_str()).value_or("?")))
      return {number->value};
    return file_.numbers_attribute(path, name.c_str());
  }

  // As Zarr, NeXus and many scripts state them, on the array or on its group.
  std::vector<std::string> named_axes(const Hdf5Array& array) const {
    if (array.shape.size() < 2) return {};
    for (const std::string& path :
         {array.path, array.path.substr(0, std::max<size_t>(array.path.rfind('/'), 1))}) {
      for (const char* name : {"_ARRAY_DIMENSIONS", "axes", "dims", "dimensions", "axis_order"}) {
        std::string text = fmt::format("{}", fmt::join(file_.texts_attribute(path, name), " "));
        if (is_one_of(text, {"xy", "yx"})) text.insert(1, " ");
        std::ranges::replace_if(
            text,
            [](char c) { return std::string_view(",:;()[]'\"").find(c) != std::string_view::npos; },
            ' ');
        std::vector<std::string_view> names;
        split_cells(text, kBlanks, names);
        if (names.size() == array.shape.size()) return {names.begin(), names.end()};
      }
    }
    return {};
  }

  void leave_out_invalid(const std::string& path, std::vector<double>& values) const {
    std::vector<double> range = file_.numbers_attribute(path, "valid_range");
    if (range.size() != 2) {
      range = {file_.number_attribute(path, "valid_min").value_or(-kInfinity),
               file_.number_attribute(path, "valid_max").value_or(kInfinity)};
    }
    if (std::isfinite(range[0]) || std::isfinite(range[1]))
      std::ranges::replace_if(
          values, [&](double value) { return value < range[0] || value > range[1]; }, kNan);
  }

  // The markers are of the packed values.
  void unpack(const std::string& path, LoadedArray& loaded) const {
    const double scale = file_.number_attribute(path, "scale_factor").value_or(1);
    const double offset = file_.number_attribute(path, "add_offset").value_or(0);
    if (scale == 1 && offset == 0) return;
    if (loaded.fill) loaded.no_data.push_back(*std::exchange(loaded.fill, std::nullopt));
    for (double& value : loaded.array.values)
      value = std::ranges::count(loaded.no_data, value) > 0 ? kNan : value * scale + offset;
    loaded.no_data.clear();
  }

  const Hdf5File& file_;
  std::vector<Hdf5Array> arrays_;
  std::vector<std::string> groups_;
  mutable std::optional<std::vector<StoredText>> texts_;
};

Table read_hdf5(InputFile& input, const Request& request) {
  const Hdf5File file(input.plain_path("HDF5"));
  if (file.text_attribute("/", "format") == "sagfit-surface")
    fail("it is a surface that sagfit saved, where a file of {} is needed", request.schema.content);
  const Hdf5Store store(file);
  Table table;
  try {
    table = read_named_arrays(store, request, "an HDF5 file");
  } catch (const Error&) {
    store.refuse_fixed_frames();
    throw;
  }
  table.read_as.format = input.head().starts_with("MATLAB")          ? "MATLAB v7.3"
                         : file.text_attribute("/", "_NCProperties") ? "NetCDF4"
                                                                     : "";
  return table;
}

}  // namespace

const Format* hdf5_format() {
  static constexpr Format kFormat{"HDF5", is_hdf5, read_hdf5};
  return &kFormat;
}

}  // namespace sagfit::detail
