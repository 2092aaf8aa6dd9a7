#pragma once

// What <sagfit/eigen.hpp> is built on. Only plain arrays cross into the library, so that your Eigen
// and its alignment flags need not match ours.

#include <vector>

#include "sagfit/fit.hpp"

namespace sagfit::detail {

struct SparseEquations {
  std::vector<double> knots_x{}, knots_y{};
  /// Two symmetric matrices with one pattern, whole, in compressed columns.
  std::vector<int> column_starts{}, rows{};
  std::vector<double> data{}, penalty{}, rhs{};
  double smoothing = 0;
};

SparseEquations sparse_equations(const Slopes& slopes, const FitOptions& options);

struct SparseRow {
  std::vector<int> indices;
  std::vector<double> values;
};

SparseRow sparse_row(const Surface& surface, Vec2 point, int order_x, int order_y);

}  // namespace sagfit::detail
