// Grids and columns that come as bare numbers.

#include "io/formats/matrix.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "io/files/limits.hpp"
#include "io/tables/roles.hpp"
#include "io/text/cells.hpp"
#include "io/text/header.hpp"
#include "io/text/row_parser.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

std::vector<double> strided(const std::vector<double>& values, size_t start, size_t step,
                            size_t count) {
  std::vector<double> picked = large_vector<double>(count);
  for (size_t i = 0; i < count; ++i) picked[i] = values[start + i * step];
  return picked;
}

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
void remove_margins(Matrix& matrix, bool has_bare_corner) {
  const auto column_is_empty = [&](size_t column) {
    const auto values = strided(matrix.values, column, matrix.nx, matrix.ny);
    return std::all_of(values.begin(), values.end(), [](double v) { return std::isnan(v); });
  };
  if (matrix.nx < 3 || matrix.ny < 3) return;
  if (column_is_empty(matrix.nx - 1) && !column_is_empty(0)) crop(matrix, 0, 0, 1);
  auto top = strided(matrix.values, 1, 1, matrix.nx - 1);
  auto side = strided(matrix.values, matrix.nx, matrix.nx, matrix.ny - 1);
  const bool stands_apart =
      !continues(matrix, 1, matrix.nx, matrix.nx) && !continues(matrix, matrix.nx, 1, matrix.ny);
  if ((has_bare_corner || stands_apart) && is_monotonic(top) && is_monotonic(side)) {
    crop(matrix, 1, 1, 0);
    if (counts_up(top) && counts_up(side)) return;
    matrix.x = std::move(top);
    matrix.y = std::move(side);
    return;
  }
  const auto second_row = strided(matrix.values, matrix.nx, 1, matrix.nx);
  const bool has_fractions = std::any_of(matrix.values.begin(), matrix.values.end(),
                                         [](double v) { return std::abs(v - std::round(v)) > 0; });
  const auto follows_count = [&] {
    for (size_t i = 1; i < matrix.nx; ++i) {
      if (!(std::abs(second_row[i] - second_row[i - 1] - 1) < 0.5)) return false;
    }
    return true;
  };
  if (counts_up(strided(matrix.values, 0, 1, matrix.nx)) && has_fractions && !follows_count()) {
    crop(matrix, 0, 1, 0);
  }
}

Matrix read_matrix(InputFile& file) {
  if (is_npy(file)) {
    Array array = read_npy_array(file);
    if (array.shape.size() != 2) {
      fail("the array has the shape ({}), and a matrix is needed", fmt::join(array.shape, ", "));
    }
    return {array.shape[1], array.shape[0], std::move(array.values)};
  }
  if (const std::string other = describe_foreign(file); !other.empty()) {
    fail("it is {}, and --y-slopes needs two matrices, as text or .npy", other);
  }
  TextSource source(file);
  return read_text_matrix(source);
}

Table unnamed_columns(const Array& array, const Request& request) {
  const bool is_tall = array.shape[0] >= array.shape[1];
  const size_t rows = array.shape[is_tall ? 0 : 1];
  const size_t columns = array.shape[is_tall ? 1 : 0];
  const RoleMatch match =
      match_roles(std::vector<Field>(columns), request.schema, request.options.columns);
  if (!match.problem.empty()) {
    fail("{}{}", match.problem,
         request.schema.layers.size() == 2
             ? "; if it is a matrix of dz/dx, give the matrix of dz/dy with --y-slopes"
             : "");
  }
  Table table;
  for (const auto& [role, index] : match.fields) {
    table.columns[role].values = is_tall ? strided(array.values, index, columns, rows)
                                         : strided(array.values, index * rows, 1, rows);
  }
  return table;
}

}  // namespace

Matrix read_text_matrix(TextSource& source) {
  const std::vector<Line>& lines = source.preview();
  Matrix matrix{.nx = source.usual_cells()};
  size_t first = first_row_of(source);
  if (matrix.nx == 0 || first == lines.size()) fail("there are no rows of numbers");
  // Rows that a mask left empty hold their place.
  for (; first > 0; --first) {
    const CellCount count = source.count_cells(lines[first - 1].text);
    if (count.all != matrix.nx || count.words > 0) break;
  }
  std::vector<std::string_view> cells;
  split_cells(lines[first].text, source.separator(), cells);
  const bool has_label = !cells.empty() && !parse_number(cells[0]);
  const bool has_bare_corner = has_label || (!cells.empty() && cells[0].empty());
  const std::string corner = has_label ? excerpt(cells[0]) : "";
  matrix.units = stated_units(std::span(lines).first(first));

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
  remove_margins(matrix, has_bare_corner);
  if (has_label && matrix.ny == rows)
    fail("line {}: {} in column 1 is not a number", lines[first].number, corner);
  return matrix;
}

void apply_stated_units(Table& table, const StatedUnits& units) {
  for (auto& [role, column] : table.columns) {
    if (!column.unit.empty()) continue;
    if (role == "x" || role == "y") column.unit = units.length;
    if (role == "dzdx" || role == "dzdy" || role == "slope")
      column = {std::move(column.values), units.slope, units.doubt};
  }
}

Table as_grid(std::vector<Matrix> layers, const Roles& roles, const ReadOptions& options) {
  const Matrix& first = layers[0];
  Table table;
  if (first.x.empty()) {
    table.set_pitch(first.nx, first.ny, options.pitch);
  } else if (options.pitch) {
    fail("its first row and column look like coordinates; leave out --pitch, or remove them");
  } else {
    table.set_axes({first.x}, {first.y});
  }
  for (size_t k = 0; k < roles.size(); ++k) {
    table.columns[roles[k]] = {std::move(layers[k].values),
                               roles.size() == 2 ? layers[k].units.slope : ""};
  }
  for (const Matrix& layer : layers) apply_stated_units(table, layer.units);
  return table;
}

Table read_matrix_pair(InputFile& file, const ReadOptions& options) {
  std::vector<Matrix> pair;
  pair.push_back(read_matrix(file));
  pair.push_back(naming_file(options.y_slopes, [&] {
    InputFile second(options.y_slopes);
    return read_matrix(second);
  }));
  if (pair[0].nx != pair[1].nx || pair[0].ny != pair[1].ny) {
    fail("it has {} rows of {} values, but {} has {} rows of {}", pair[0].ny, pair[0].nx,
         options.y_slopes.string(), pair[1].ny, pair[1].nx);
  }
  if (pair[0].x != pair[1].x || pair[0].y != pair[1].y) {
    fail("its coordinates differ from those in {}", options.y_slopes.string());
  }
  return as_grid(std::move(pair), {"dzdx", "dzdy"}, options);
}

Array Array::transposed() const {
  Array result{{shape.rbegin(), shape.rend()}, large_vector<double>(values.size())};
  std::vector<size_t> index(shape.size());
  for (const double value : values) {
    size_t target = 0;
    for (size_t axis = shape.size(); axis-- > 0;) target = target * shape[axis] + index[axis];
    result.values[target] = value;
    for (size_t axis = shape.size(); axis-- > 0 && ++index[axis] == shape[axis];) index[axis] = 0;
  }
  return result;
}

Table array_as_table(Array array, const Request& request) {
  const Roles& roles = request.schema.layers;
  if (array.values.empty()) fail("the array is empty");
  if (array.shape.size() > 2) std::erase(array.shape, 1);
  if (array.shape.size() == 1) array.shape.push_back(1);
  const std::vector<size_t>& shape = array.shape;
  std::vector<Matrix> layers;
  if (shape.size() == 2) {
    const bool is_grid = roles.size() == 1 && request.options.columns.empty() &&
                         (request.options.pitch || std::min(shape[0], shape[1]) > 3);
    if (!is_grid) return unnamed_columns(array, request);
    layers.push_back({shape[1], shape[0], std::move(array.values)});
  } else if (shape.size() == 3 && roles.size() == 2 && (shape[0] == 2) != (shape[2] == 2)) {
    const size_t pixels = array.values.size() / 2;
    for (size_t k = 0; k < 2; ++k) {
      layers.push_back(
          shape[2] == 2 ? Matrix{shape[1], shape[0], strided(array.values, k, 2, pixels)}
                        : Matrix{shape[2], shape[1], strided(array.values, k * pixels, 1, pixels)});
    }
  } else {
    fail("an array of shape ({}) cannot be read as {}{}", fmt::join(shape, ", "),
         request.schema.content,
         roles.size() == 2 ? "; use (rows, columns, 2), (2, rows, columns) or (samples, 4)" : "");
  }
  return as_grid(std::move(layers), roles, request.options);
}

}  // namespace sagfit::detail
