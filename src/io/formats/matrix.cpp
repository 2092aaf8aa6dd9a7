// Grids and columns that come as bare numbers.

#include "io/formats/matrix.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <iterator>

#include "io/formats/npy.hpp"
#include "io/tables/roles.hpp"
#include "io/text/strings.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

Matrix read_matrix(InputFile& file, bool is_mask) {
  if (is_npy(file)) {
    Array array = read_npy_array(file);
    if (array.shape.size() != 2) {
      fail("the array has the shape ({}), and a matrix is needed", fmt::join(array.shape, ", "));
    }
    return {.nx = array.shape[1],
            .ny = array.shape[0],
            .values = std::move(array.values),
            .format = "NumPy array"};
  }
  if (is_tiff(file)) {
    std::vector<Matrix> layers = read_tiff_layers(file, is_mask);
    if (layers.size() > 1)
      fail("the TIFF file has {} pages or channels, and one matrix is needed", layers.size());
    return std::move(layers[0]);
  }
  if (is_mask && is_png(file)) return read_png_mask(file);
  if (file.head().starts_with("PK\x03\x04")) return read_workbook_matrix(file);
  if (const std::string other = describe_foreign(file); !other.empty()) {
    fail("it is {}, and {}, as text, .npy, .xlsx or TIFF", other,
         is_mask ? "a mask is a PNG picture or a matrix" : "--y-slopes needs two matrices");
  }
  TextSource source(file);
  return read_text_matrix(source);
}

Matrix read_matrix_at(const std::filesystem::path& path, bool is_mask) {
  return naming_file(path, [&] {
    InputFile file(path);
    Matrix matrix = read_matrix(file, is_mask);
    matrix.source = excerpt(path.filename().string());
    return matrix;
  });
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
    table.columns[role].source = fmt::format("{} {}", is_tall ? "column" : "row", index + 1);
    table.columns[role].values = is_tall ? strided(array.values, index, columns, rows)
                                         : strided(array.values, index * rows, 1, rows);
  }
  return table;
}

}  // namespace

std::vector<double> strided(const std::vector<double>& values, size_t start, size_t step,
                            size_t count) {
  std::vector<double> picked = large_vector<double>(count);
  for (size_t i = 0; i < count; ++i) picked[i] = values[start + i * step];
  return picked;
}

Table as_grid(std::vector<Matrix> layers, const Roles& roles, const ReadOptions& options) {
  const Matrix& first = layers[0];
  Table table;
  if (first.x.empty()) {
    table.set_pitch(first.nx, first.ny, options.pitch);
  } else if (options.pitch) {
    fail("its first row and column look like coordinates; leave out --pitch, or remove them");
  } else {
    table.set_axes({first.x, "", "the margin"}, {first.y, "", "the margin"});
  }
  table.read_as.format = first.format;
  // Each matrix speaks for its own values, and the first that speaks of positions for those.
  std::map<std::string, Column> done;
  for (size_t k = 0; k < roles.size(); ++k) {
    Matrix& layer = layers[k];
    table.columns[roles[k]] = {std::move(layer.values), "", layer.source};
    layer.statements.apply(table);
    done.insert(table.columns.extract(roles[k]));
    std::ranges::copy(layer.warnings, std::back_inserter(table.warnings));
    for (const std::string& note : layer.notes) table.note(note);
  }
  for (auto& [role, column] : done) {
    for (const auto& other : done)
      column.unit = column.unit.empty() ? other.second.unit : column.unit;
  }
  table.columns.merge(done);
  return table;
}

Table read_matrix_pair(InputFile& file, const Request& request) {
  const ReadOptions& options = request.options;
  if (request.schema.layers.size() != 2)
    fail("--y-slopes is for slopes, and {} are needed here", request.schema.content);
  std::vector<Matrix> pair;
  pair.push_back(read_matrix(file, false));
  pair.push_back(read_matrix_at(options.y_slopes, false));
  if (pair[0].nx != pair[1].nx || pair[0].ny != pair[1].ny) {
    fail("it has {} rows of {} values, but {} has {} rows of {}", pair[0].ny, pair[0].nx,
         options.y_slopes.string(), pair[1].ny, pair[1].nx);
  }
  if (pair[0].x != pair[1].x || pair[0].y != pair[1].y) {
    fail("its coordinates differ from those in {}", options.y_slopes.string());
  }
  return as_grid(std::move(pair), request.schema.layers, options);
}

void add_mask(Table& table, const std::filesystem::path& path) {
  const Matrix mask = read_matrix_at(path, true);
  if (table.grid_columns == 0)
    fail("it is no grid, so give its mask as a column and not with --mask");
  const size_t pixels = mask.values.size();
  if (mask.nx != table.grid_columns ||
      pixels * std::max<size_t>(table.group_names.size(), 1) != table.rows()) {
    fail("it has {} rows of {} values, but the mask {} has {} rows of {}",
         table.rows() / table.grid_columns, table.grid_columns, path.string(), mask.ny, mask.nx);
  }
  const auto is_in = [](double value) { return std::abs(value) > 0; };
  if (std::ranges::all_of(mask.values, is_in) &&
      std::ranges::min(mask.values) < std::ranges::max(mask.values)) {
    table.warnings.push_back(
        {"mask_unclear",
         fmt::format(
             "the mask {} has several levels, but none is 0 or black, so it leaves nothing out",
             mask.source)});
  }
  const size_t rows = table.rows();
  Column& column = table.columns["mask"];
  column.values.resize(rows, 1);
  for (size_t k = 0; k < rows; ++k)
    column.values[k] = std::abs(mask.values[k % pixels]) > 0 ? column.values[k] : 0;
  column.source += (column.source.empty() ? "" : " and ") + mask.source;
}

void add_piece_labels(Table& table, const std::filesystem::path& path) {
  const Matrix labels = naming_file(path, [&] {
    InputFile file(path);
    return is_png(file) ? read_png_labels(file) : read_matrix(file, true);
  });
  if (labels.nx != table.grid_columns || labels.values.size() != table.rows())
    fail("the labels in {} have {} rows of {}, and need a grid of that shape", path.string(),
         labels.ny, labels.nx);
  std::vector<double>& mask = table.columns["mask"].values;
  mask.resize(labels.values.size(), 1);
  Column& group = table.columns["group"] = {labels.values, "", excerpt(path.filename().string())};
  for (size_t k = 0; k < mask.size(); ++k) {
    if (!(std::abs(group.values[k]) > 0)) mask[k] = group.values[k] = 0;
  }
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
      layers.back().source = fmt::format("layer {}", k + 1);
    }
  } else {
    fail("an array of shape ({}) cannot be read as {}{}", fmt::join(shape, ", "),
         request.schema.content,
         roles.size() == 2 ? "; use (rows, columns, 2), (2, rows, columns) or (samples, 4), and "
                             "for a stack of those name its axis with --frames"
                           : "");
  }
  return as_grid(std::move(layers), roles, request.options);
}

}  // namespace sagfit::detail
