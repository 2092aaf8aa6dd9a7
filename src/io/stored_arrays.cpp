#include "io/stored_arrays.hpp"

#include <fmt/ranges.h>

#include "basis/knots.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

using std::size_t;

void write_points(const Hdf5Group& file, const std::string& path, std::span<const Vec2> points) {
  std::vector<double> values;
  for (const Vec2 point : points) values.insert(values.end(), {point.x, point.y});
  file.write(path, values, {points.size(), 2});
}

std::vector<double> read_shaped(const Hdf5Group& file, const std::string& path,
                                const Sides& shape) {
  const Hdf5Array array = file.array(path);
  const auto agree = [](size_t side, size_t wanted) {
    return wanted == kAnyLength || side == wanted;
  };
  if (!std::equal(array.shape.begin(), array.shape.end(), shape.begin(), shape.end(), agree)) {
    fail("{} has the shape ({}), which does not fit the rest", path, fmt::join(array.shape, ", "));
  }
  return file.read(array);
}

std::vector<Vec2> read_points(const Hdf5Group& file, const std::string& path) {
  const std::vector<double> values = read_shaped(file, path, {kAnyLength, 2});
  if (!all_finite(values)) fail("{} is not finite", path);
  std::vector<Vec2> points;
  for (size_t i = 0; i < values.size(); i += 2) points.push_back({values[i], values[i + 1]});
  return points;
}

void write_labels(const Hdf5Group& file, const std::string& path, const LabelGrid& grid,
                  size_t highest) {
  const Sides shape{grid.rows, grid.columns};
  if (highest <= UINT8_MAX) {
    file.write(path, std::vector<std::uint8_t>(grid.labels.begin(), grid.labels.end()), shape);
  } else {
    file.write(path, std::vector<double>(grid.labels.begin(), grid.labels.end()), shape);
  }
}

CubicBasis read_axis(const Hdf5Group& file, const std::string& path) {
  std::vector<double> knots = read_shaped(file, path, {kAnyLength});
  check_knots(path.substr(1), knots, 3);
  return CubicBasis(std::move(knots));
}

}  // namespace sagfit::detail
