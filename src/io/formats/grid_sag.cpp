// Zemax grid sag: a line of sizes, then a line for each point, from the (-x, +y) corner.

#include <array>
#include <cmath>
#include <optional>

#include <algorithm>
#include "io/files/limits.hpp"
#include "io/formats/formats.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/line_reader.hpp"
#include "io/text/strings.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Gives the numbers of each line that is neither empty nor a comment.
class NumberLines {
 public:
  explicit NumberLines(InputFile& file) : reader_(file) {}

  bool next(std::vector<double>& values) {
    for (std::string_view line; reader_.next(line);) {
      split_cells(line.substr(0, line.find('!')), kBlanks, cells_);
      values.clear();
      for (const std::string_view cell : cells_) {
        const auto number = parse_number(cell);
        if (!number) fail("line {}: {} is not a number", reader_.number(), excerpt(cell));
        values.push_back(number->value);
      }
      has_empty_cell_ = line.starts_with('\t');
      if (!values.empty()) return true;
    }
    return false;
  }
  size_t number() const { return reader_.number(); }
  /// Whether the last line starts as the margin of a matrix does.
  bool has_empty_cell() const { return has_empty_cell_; }

 private:
  LineReader reader_;
  std::vector<std::string_view> cells_;
  bool has_empty_cell_ = false;
};

bool is_header(const std::vector<double>& values) {
  const auto is_count = [](double value) { return value >= 2 && value == std::floor(value); };
  return values.size() >= 4 && values.size() <= 7 && is_count(values[0]) && is_count(values[1]) &&
         std::abs(values[2]) > 0 && std::abs(values[3]) > 0;
}

// A short header looks like a row of a table. Only the number of lines tells them apart.
bool is_grid_sag(const InputFile& file) {
  if (!file.can_reopen() || !describe_foreign(file).empty()) return false;
  InputFile copy(file.path());
  NumberLines lines(copy);
  std::vector<double> header;
  std::vector<double> row;
  try {
    if (!lines.next(header) || !is_header(header)) return false;
    const bool may_be_margin = lines.has_empty_cell();
    if (!lines.next(row) || row.size() > 5) return false;
    if (header.size() != row.size() && !may_be_margin) return true;
    double points = 1;
    while (points <= header[0] * header[1] && lines.next(row)) ++points;
    return points == header[0] * header[1];
  } catch (const Error&) {
    return false;
  }
}

// How far a bicubic with the given slopes lies from one through the heights alone, in rms. `stride`
// leads to the next point along the slopes' axis, which has `count` of them.
double departure_by_slopes(Table& table, const std::vector<double>& slopes, size_t stride,
                           size_t count, double step) {
  constexpr double kOfHermite = 0.1;  // the rms height that a slope of 1 adds over a step of 1
  const std::vector<double>&z = table["z"], &mask = table["mask"];
  double squares = 0, points = 0;
  for (size_t k = 0; k < slopes.size(); ++k) {
    const size_t place = k / stride % count;
    if (place < 2 || place + 2 >= count ||
        mask[k] * mask[k - 2 * stride] * mask[k + 2 * stride] == 0)
      continue;
    const double rise =
        (8 * (z[k + stride] - z[k - stride]) - (z[k + 2 * stride] - z[k - 2 * stride])) / 12;
    squares += square(std::abs(rise) - std::abs(step * slopes[k]));
    ++points;
  }
  if (largest_size(slopes) == 0) return 0;
  return points > 0 ? kOfHermite * std::sqrt(squares / points) : kInfinity;
}

Table read_grid_sag(InputFile& file, const Request& request) {
  require_roles(request, {"x", "y", "z"}, "a Zemax grid sag file of heights");
  NumberLines lines(file);
  std::vector<double> header;
  lines.next(header);
  const bool has_unit = header.size() > 4;
  header.resize(7);
  check_declared_size("the grid", header[0] * header[1], 4);
  constexpr std::array kUnits = {"mm", "cm", "in", "m"};
  if (!(header[4] >= 0 && header[4] <= 3) || header[4] != std::floor(header[4])) {
    fail("line {}: the unit flag is {}; it must be 0, 1, 2 or 3", lines.number(), header[4]);
  }
  const auto nx = static_cast<size_t>(header[0]);
  const auto ny = static_cast<size_t>(header[1]);

  Table table{.columns = {{"z", {.source = "the first number of each line"}},
                          {"mask", {.source = "the no-data flag"}}}};
  size_t width = 0;
  std::vector<double> dzdx, dzdy;
  for (std::vector<double> row; lines.next(row); width = row.size()) {
    if (table["z"].size() == nx * ny) {
      fail("line {}: there are more than the {} x {} points of the header", lines.number(), nx, ny);
    }
    // Some writers give the no-data flag only where it is set.
    if (width > 0 &&
        (std::min<size_t>(row.size(), 4) != std::min<size_t>(width, 4) || row.size() > 5)) {
      fail("line {} has {} numbers where the line before has {}", lines.number(), row.size(),
           width);
    }
    table["z"].push_back(row[0]);
    if (row.size() >= 3) {
      dzdx.push_back(row[1]);
      dzdy.push_back(row[2]);
    }
    table["mask"].push_back(row.size() == 5 && row[4] != 0 ? 0 : 1);
  }
  if (table["z"].size() != nx * ny) {
    fail("it is cut short: it has {} of its {} x {} points", table["z"].size(), nx, ny);
  }
  const double missed = std::hypot(departure_by_slopes(table, dzdx, 1, nx, header[2]),
                                   departure_by_slopes(table, dzdy, nx, ny, header[3]));
  if (const char* unit = kUnits[static_cast<size_t>(header[4])];
      missed > length_in({1, "nm"}, unit)) {
    table.warnings.push_back(
        {"derivatives_not_used",
         fmt::format("the surface is made from the heights alone; between the points, Zemax's from "
                     "the file's derivatives may differ by {}",
                     std::isinf(missed) ? "much" : length_text(missed, unit) + " rms")});
  }
  table.set_own_pitch(nx, ny, {std::abs(header[2]), -std::abs(header[3])},
                      has_unit ? kUnits[static_cast<size_t>(header[4])] : "");
  for (double& x : table["x"]) x += header[5];
  for (double& y : table["y"]) y += header[6];
  return table;
}

}  // namespace

const Format* grid_sag_format() {
  static constexpr Format kFormat{"Zemax grid sag", is_grid_sag, read_grid_sag};
  return &kFormat;
}

}  // namespace sagfit::detail
