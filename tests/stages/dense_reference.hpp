#pragma once

// Slow and plain counterparts of the stages, from the recursion and Gauss-Jordan elimination.

#include "basis/recursion.hpp"
#include "linalg/stencil/stencil_matrix.hpp"
#include "support.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::test {

using Dense = std::vector<Values>;

/// One row of the design matrix, for a derivative of these orders.
inline Values design_row(const detail::TensorBasis& basis, double x, double y, size_t dx = 0,
                         size_t dy = 0) {
  Values along_y, row;
  for (size_t j = 0; j < basis.y.size(); ++j)
    along_y.push_back(detail::recursive_basis(basis.y.knots(), j, 3, y, dy));
  for (size_t i = 0; i < basis.x.size(); ++i) {
    const double factor = detail::recursive_basis(basis.x.knots(), i, 3, x, dx);
    for (const double value : along_y) row.push_back(factor * value);
  }
  return row;
}

inline void add_dense_row(Dense& matrix, const Values& row, double weight) {
  for (size_t r = 0; r < row.size(); ++r) {
    if (row[r] != 0) detail::add_scaled(matrix[r], weight * row[r], row);
  }
}

inline Dense dense_of(const detail::StencilMatrix& matrix) {
  Dense dense(matrix.size(), Values(matrix.size()));
  for (size_t node = 0; node < matrix.size(); ++node) {
    const size_t i = node / matrix.ny(), j = node % matrix.ny();
    detail::for_each_coupled(matrix.nx(), matrix.ny(), i, j, [&](size_t a, size_t b) {
      dense[node][a * matrix.ny() + b] = matrix.between(i, j, a, b);
    });
  }
  return dense;
}

/// By four-point Gauss quadrature on each cell, which is exact.
inline Dense dense_penalty(const detail::TensorBasis& basis) {
  const auto nodes = [](const detail::CubicBasis& axis) {
    std::vector<std::pair<double, double>> found;
    const double half = (axis.high() - axis.low()) / static_cast<double>(2 * axis.spans());
    for (size_t span = 0; span < axis.spans(); ++span) {
      for (const double sign : {-1, 1}) {
        const double offset = half * std::sqrt(3.0 / 7 + sign * 2 / 7 * std::sqrt(1.2));
        const double weight = half * (18 - sign * std::sqrt(30)) / 36;
        const double middle = axis.knots()[span + 3] + half;
        found.insert(found.end(), {{middle - offset, weight}, {middle + offset, weight}});
      }
    }
    return found;
  };
  Dense penalty(basis.size(), Values(basis.size()));
  for (const auto& [x, wx] : nodes(basis.x)) {
    for (const auto& [y, wy] : nodes(basis.y)) {
      for (size_t k = 0; k < 4; ++k) {
        add_dense_row(penalty, design_row(basis, x, y, k, 3 - k), wx * wy * (k % 3 == 0 ? 1 : 3));
      }
    }
  }
  return penalty;
}

inline Dense dense_inverse(Dense matrix) {
  const size_t n = matrix.size();
  for (size_t r = 0; r < n; ++r) {
    matrix[r].resize(2 * n);
    matrix[r][n + r] = 1;
  }
  for (size_t c = 0; c < n; ++c) {
    std::swap(matrix[c], *std::max_element(matrix.begin() + static_cast<int>(c), matrix.end(),
                                           [&](const Values& a, const Values& b) {
                                             return std::abs(a[c]) < std::abs(b[c]);
                                           }));
    const double pivot = matrix[c][c];
    for (double& value : matrix[c]) value /= pivot;
    for (size_t r = 0; r < n; ++r) {
      if (r != c) detail::add_scaled(matrix[r], -matrix[r][c], matrix[c]);
    }
  }
  for (Values& row : matrix) row.erase(row.begin(), row.begin() + static_cast<int>(n));
  return matrix;
}

inline Values dense_product(const Dense& matrix, const Values& vector) {
  Values product;
  for (const Values& row : matrix) product.push_back(detail::dot(vector, row));
  return product;
}

inline double dense_trace(const Dense& matrix) {
  double sum = 0;
  for (size_t i = 0; i < matrix.size(); ++i) sum += matrix[i][i];
  return sum;
}

}  // namespace sagfit::test
