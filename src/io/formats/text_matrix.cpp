// A grid as rows of text, and what spreadsheets and data frames put round it.

#include <cmath>
#include <iterator>
#include <numeric>

#include "io/files/limits.hpp"
#include "io/formats/matrix.hpp"
#include "io/formats/worksheet.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/header.hpp"
#include "io/text/row_parser.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

void crop(Matrix& matrix, size_t left, size_t top, size_t right) {
  size_t kept = 0;
  for (size_t row = top; row < matrix.ny; ++row) {
    for (size_t column = left; column + right < matrix.nx; ++column) {
      matrix.values[kept++] = matrix.values[row * matrix.nx + column];
    }
  }
  matrix.values.resize(kept);
  matrix.nx -= left + right;
  matrix.ny -= top;
}

bool counts_up(const std::vector<double>& values) {
  for (size_t i = 0; i < values.size(); ++i) {
    if (values[i] != values[0] + static_cast<double>(i)) return false;
  }
  return values.size() > 2 && (values[0] == 0 || values[0] == 1);
}

bool is_monotonic(const std::vector<double>& values) {
  for (size_t i = 1; i < values.size(); ++i) {
    if (!((values[i] - values[i - 1]) * (values[1] - values[0]) > 0)) return false;
  }
  return values.size() > 1;
}

// Whether the first line of cells goes on smoothly from the next two, as data would.
bool continues(const Matrix& matrix, size_t along, size_t across, size_t count) {
  double first_step = 0;
  double second_step = 0;
  bool has_any = false;
  for (size_t k = 1; k < count; ++k) {
    const double* cell = &matrix.values[k * along];
    if (std::isnan(cell[0] + cell[across] + cell[2 * across])) continue;
    first_step += std::abs(cell[0] - cell[across]);
    second_step += std::abs(cell[across] - cell[2 * across]);
    has_any = true;
  }
  constexpr double kJump = 10;  // neighbouring steps of a surface seldom differ that much
  return has_any && first_step <= kJump * second_step;
}

// Spreadsheets and data frames put labels or coordinates along the top and down the side.
void remove_margins(Matrix& matrix, bool has_bare_corner, bool has_row_labels,
                    bool may_end_in_separator) {
  const auto column_is_empty = [&](size_t column) {
    const auto values = strided(matrix.values, column, matrix.nx, matrix.ny);
    return std::all_of(values.begin(), values.end(), [](double v) { return std::isnan(v); });
  };
  const auto drop = [&](size_t left, size_t top) {
    crop(matrix, left, top, 0);
    matrix.notes.emplace_back(left == 0  ? "the first row labels the columns"
                              : top == 0 ? "the first column labels the rows"
                                         : "the first row and column are labels");
  };
  if (has_row_labels) return drop(1, 0);
  if (matrix.nx < 3 || matrix.ny < 3) return;
  if (may_end_in_separator && column_is_empty(matrix.nx - 1) && !column_is_empty(0))
    crop(matrix, 0, 0, 1);
  auto top = strided(matrix.values, 1, 1, matrix.nx - 1);
  auto side = strided(matrix.values, matrix.nx, matrix.nx, matrix.ny - 1);
  const bool stands_apart =
      !continues(matrix, 1, matrix.nx, matrix.nx) && !continues(matrix, matrix.nx, 1, matrix.ny);
  if ((has_bare_corner || stands_apart) && is_monotonic(top) && is_monotonic(side)) {
    if (counts_up(top) && counts_up(side)) return drop(1, 1);
    crop(matrix, 1, 1, 0);
    matrix.x = std::move(top);
    matrix.y = std::move(side);
    return;
  }
  const bool has_fractions = std::any_of(matrix.values.begin(), matrix.values.end(),
                                         [](double v) { return std::abs(v - std::round(v)) > 0; });
  // A plane may count up too, but then so does its next line.
  const auto is_a_count = [&](size_t along, size_t across, size_t count) {
    const auto next = strided(matrix.values, across, along, count);
    const bool next_follows = std::ranges::adjacent_find(next, [](double a, double b) {
                                return !(std::abs(b - a - 1) < 0.5);
                              }) == next.end();
    return counts_up(strided(matrix.values, 0, along, count)) && !next_follows &&
           (has_fractions || !continues(matrix, along, across, count));
  };
  if (is_a_count(1, matrix.nx, matrix.nx)) return drop(0, 1);
  if (is_a_count(matrix.nx, 1, matrix.ny)) drop(1, 0);
}

// Whether a line names the columns, and leaves the place of the rows' labels empty or out.
bool heads_labelled_rows(const TextSource& source, std::string_view line, size_t columns) {
  std::vector<std::string_view> cells;
  split_cells(line, source.separator(), cells);
  const bool has_corner = cells.size() == columns && cells[0].empty();
  return (has_corner || cells.size() + 1 == columns) && columns > 2 &&
         source.count_cells(line).words + 1 == columns;
}

// The corner of a pivot table names the rows, as in "x", "y\x" or "y / x [mm]". Or it names the
// values. What it says is put as a remark.
std::string corner_as_remark(std::string_view corner, bool& has_rows_of_x) {
  const Field field = describe_field(corner, corner);
  has_rows_of_x |= is_one_of(field.key, {"x", "xy"}) &&
                   (field.key == "x" || corner.find_first_of("/\\") != std::string_view::npos);
  if (is_one_of(field.key, {"x", "y", "xy", "yx"}))
    return field.unit.empty() ? "" : "x and y in " + field.unit;
  return std::string(corner);
}

void add_what_sheet_says(const Worksheet& sheet, Matrix& matrix, std::vector<Remark>& remarks) {
  std::ranges::copy(sheet.remarks, std::back_inserter(remarks));
  // The first column may be a margin.
  const auto shown = std::find_if(sheet.column_units.rbegin(), sheet.column_units.rend() - 1,
                                  [](const std::string& unit) { return !unit.empty(); });
  if (shown != sheet.column_units.rend() - 1)
    remarks.push_back(unit_of_values(*shown, "the number format"));
  if (sheet.is_inset && matrix.x.empty())
    matrix.notes.emplace_back("the empty columns on the left are no part of the grid");
}

void transpose(Matrix& matrix) {
  matrix.values = Array{{matrix.ny, matrix.nx}, std::move(matrix.values)}.transposed().values;
  std::swap(matrix.nx, matrix.ny);
  std::swap(matrix.x, matrix.y);
  matrix.notes.emplace_back("the matrix has a row for each x");
}

}  // namespace

Matrix read_text_matrix(TextSource& source, const Worksheet* sheet) {
  const std::vector<Line>& lines = source.preview();
  Matrix matrix{.nx = source.usual_cells(), .format = "text matrix"};
  size_t first = first_row_of(source);
  if (matrix.nx == 0 || first == lines.size()) fail("there are no rows of numbers");
  // Rows that a mask left empty hold their place.
  for (; first > 0; --first) {
    const CellCount count = source.count_cells(lines[first - 1].text);
    if (count.all != matrix.nx || count.words > 0) break;
  }
  std::vector<std::string_view> cells;
  split_cells(lines[first].text, source.separator(), cells);
  const bool has_label = !cells.empty() && !parse_cell_number(cells[0]);
  const bool has_bare_corner = has_label || (!cells.empty() && cells[0].empty());
  const std::string corner = has_label ? excerpt(cells[0]) : "";
  std::vector<Remark> remarks = remarks_in(std::span(lines).first(first));
  bool has_rows_of_x = false;
  if (has_label) remarks.push_back({corner_as_remark(cells[0], has_rows_of_x), "the corner"});
  const bool has_row_labels =
      first > 0 && heads_labelled_rows(source, lines[first - 1].text, matrix.nx) &&
      (lines[first - 1].text.starts_with('"') ||
       source.count_cells(lines[first - 1].text).all == matrix.nx || source.has_row_numbers(first));

  RowShape shape{std::vector<int>(matrix.nx), source.numeric_width(), true};
  shape.has_corner = has_label;
  std::iota(shape.slots.begin(), shape.slots.end(), 0);
  source.seek(first);
  RowParser parser(source, std::move(shape));
  for (std::vector<double> row(matrix.nx); parser.next(row); ++matrix.ny) {
    if (matrix.values.size() + row.size() > std::min(matrix.values.capacity(), kMostRows)) {
      check_declared_size("the matrix", static_cast<double>(matrix.values.size() + row.size()), 4);
    }
    matrix.values.insert(matrix.values.end(), row.begin(), row.end());
  }
  const size_t rows = matrix.ny;
  remove_margins(matrix, has_bare_corner, has_row_labels, sheet == nullptr);
  if (sheet != nullptr) add_what_sheet_says(*sheet, matrix, remarks);
  if (has_label && matrix.ny == rows)
    fail("line {}: {} in column 1 is not a number", lines[first].number, corner);
  std::ranges::copy(remarks_in(parser.comments()), std::inserter(remarks, remarks.begin()));
  matrix.statements = Statements(remarks);
  matrix.warnings = parser.warnings();
  if (has_rows_of_x || matrix.statements.has_rows_of_x()) transpose(matrix);
  return matrix;
}

}  // namespace sagfit::detail
