// X3P, of ISO 25178-72: main.xml, and the values in it or in a binary member.

#include <array>
#include <cmath>

#include "io/encodings/binary_numbers.hpp"
#include "io/files/limits.hpp"
#include "io/formats/zip_formats.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

double number_or(const pugi::xml_node& node, double absent) {
  const std::string_view text = trim(node.child_value());
  if (text.empty()) return absent;
  const auto number = parse_number(text);
  if (!number || !std::isfinite(number->value))
    fail("{} is {}, and a number is needed", node.name(), excerpt(text));
  return number->value;
}

size_t count_in(const pugi::xml_node& node, const char* name) {
  const double count = number_or(node, 0);
  if (count < 1 || count != std::floor(count)) fail("the X3P file has no valid {}", name);
  check_declared_size("the X3P file", count, 4);
  return static_cast<size_t>(count);
}

struct X3pAxis {
  bool is_stored;
  std::string type_code;
  double increment, offset;

  explicit X3pAxis(const pugi::xml_node& node)
      : is_stored(trim(node.child_value("AxisType")) != "I"),
        type_code(trim(node.child_value("DataType"))),
        increment(number_or(node.child("Increment"), 1)),
        offset(number_or(node.child("Offset"), 0)) {
    if (node.empty() || increment == 0) fail("the X3P file lacks an axis, or its increment");
  }

  ItemType type() const {
    if (!is_one_of(type_code, {"I", "L", "F", "D"}))
      fail("the X3P data type {} is not known", excerpt(type_code));
    return {type_code == "I" || type_code == "L" ? 'i' : 'f', type_code == "I"   ? 2U
                                                              : type_code == "D" ? 8U
                                                                                 : 4U};
  }
};

using Columns = std::vector<std::vector<double>>;

Columns read_data_list(const pugi::xml_node& list, size_t stored, size_t count) {
  Columns columns(stored);
  std::vector<std::string_view> cells;
  for (const pugi::xml_node& datum : list.children("Datum")) {
    const std::string_view text = trim(datum.child_value());
    split_cells(text, ';', cells);
    if (cells.empty()) cells.resize(stored);
    for (size_t k = 0; k < stored; ++k) {
      const auto number = cells.size() == stored ? parse_number(cells[k]) : std::nullopt;
      if (!number) fail("the point {} does not give {} numbers", excerpt(text), stored);
      columns[k].push_back(number->value);
    }
  }
  if (columns[0].size() != count)
    fail("the X3P file has {} of its {} points", columns[0].size(), count);
  return columns;
}

Columns read_data_link(const ZipArchive& archive, const std::string& folder,
                       const pugi::xml_node& link, std::span<const X3pAxis> axes, size_t count) {
  const auto open = [&](const char* element) {
    return archive.open(folder +
                        replace_all(std::string(trim(link.child_value(element))), "\\", "/"));
  };
  std::vector<RecordMember> members;
  size_t stride = 0;
  for (const X3pAxis& axis : axes) {
    if (!axis.is_stored) continue;
    members.push_back({axis.type(), stride});
    stride += axis.type().bytes;
  }
  InputFile data = open("PointDataLink");
  if (data.size() != count * stride)
    fail("its data have {} bytes where the header asks for {}", data.size().value_or(0),
         count * stride);
  Columns columns = read_records(data, count, stride, members, "the X3P file");
  data.finish();
  if (trim(link.child_value("ValidPointsLink")).empty()) return columns;
  InputFile valid = open("ValidPointsLink");
  const std::string bits = valid.read_exactly((count + 7) / 8, "the list of valid points");
  valid.finish();
  for (size_t k = 0; k < count; ++k) {
    if ((bits[k / 8] >> (k % 8) & 1) == 0) columns.back()[k] = kNan;
  }
  return columns;
}

bool is_turned(const pugi::xml_node& rotation) {
  return std::ranges::any_of(rotation.children(), [](const pugi::xml_node& entry) {
    constexpr double kRounding = 1e-9;
    const double plain = is_one_of(entry.name(), {"r11", "r22", "r33"}) ? 1 : 0;
    return std::abs(number_or(entry, plain) - plain) > kRounding;
  });
}

}  // namespace

Table read_x3p(const ZipArchive& archive, const std::string& main, const Request& request) {
  require_roles(request, {"x", "y", "z"}, "an X3P map of heights");
  const pugi::xml_document document = read_xml(archive, main);
  const pugi::xml_node of_axes = document.document_element().child("Record1").child("Axes");
  const pugi::xml_node record = document.document_element().child("Record3"),
                       size = record.child("MatrixDimension");
  const std::array axes = {X3pAxis(of_axes.child("CX")), X3pAxis(of_axes.child("CY")),
                           X3pAxis(of_axes.child("CZ"))};
  const size_t nx = size.empty() ? count_in(record.child("ListDimension"), "size")
                                 : count_in(size.child("SizeX"), "SizeX");
  const size_t ny = size.empty() ? 1 : count_in(size.child("SizeY"), "SizeY");
  if (number_or(size.child("SizeZ"), 1) != 1)
    fail("the X3P file has several layers, and one surface is needed");
  if (!axes[2].is_stored) fail("the X3P file stores no heights");
  check_declared_size("the X3P file", static_cast<double>(nx) * static_cast<double>(ny), 4);
  const auto stored = static_cast<size_t>(std::ranges::count(axes, true, &X3pAxis::is_stored));
  Columns columns = record.child("DataLink").empty()
                        ? read_data_list(record.child("DataList"), stored, nx * ny)
                        : read_data_link(archive, main.substr(0, main.rfind('/') + 1),
                                         record.child("DataLink"), axes, nx * ny);

  Table table{.read_as = {"X3P"}, .grid_columns = size.empty() ? 0 : nx};
  for (size_t k = 0, next = 0; k < axes.size(); ++k) {
    std::vector<double> values =
        axes[k].is_stored ? std::move(columns[next++]) : std::vector<double>(nx * ny);
    for (size_t point = 0; point < values.size(); ++point) {
      const size_t step = k == 0 ? point % nx : point / nx;
      values[point] =
          kMmPerMetre *
          (axes[k].offset +
           axes[k].increment * (axes[k].is_stored ? values[point] : static_cast<double>(step)));
    }
    table.columns[std::string(1, "xyz"[k])] = {std::move(values), "mm",
                                               fmt::format("the axis C{}", "XYZ"[k])};
  }
  if (is_turned(of_axes.child("Rotation")))
    table.warnings.push_back({"rotation_not_applied",
                              "the file states a rotation, and its points were read without it"});
  // Some writers give the unit that they show as the increment, of values that are in metres.
  if (axes[2].increment != 1 && is_one_of(axes[2].type_code, {"F", "D"})) {
    table.warnings.push_back(
        {"unit_unclear",
         fmt::format("the heights are real numbers and were still scaled by the file's "
                     "increment, {}; check their size",
                     axes[2].increment)});
  }
  return table;
}

}  // namespace sagfit::detail
