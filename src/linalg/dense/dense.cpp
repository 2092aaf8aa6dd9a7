#include "linalg/dense/dense.hpp"

#include <Eigen/QR>
#include <cmath>
#include <limits>

#include "support/numbers.hpp"
#include "support/wide_vectors.hpp"

namespace sagfit::detail {
namespace {

using Eigen::Index;
using View = Eigen::Map<const Eigen::MatrixXd>;
using MatrixMap = Eigen::Map<Eigen::MatrixXd>;
// Rows are folded in by blocks that stay in the cache.
constexpr std::size_t kWaitingRows = 128;
// A pivot this far below the largest is the rounding of a dependent column.
constexpr double kRankTolerance = 1e-12;

// One factorisation serves all, since each of Eigen's takes many seconds to compile.
using Factorisation = Eigen::CompleteOrthogonalDecomposition<Eigen::MatrixXd>;

Factorisation factorise(const Eigen::MatrixXd& matrix, double tolerance) {
  Factorisation factorisation(matrix.rows(), matrix.cols());
  factorisation.setThreshold(tolerance).compute(matrix);
  return factorisation;
}

Eigen::VectorXd solve_with(const Factorisation& factorisation, const Eigen::VectorXd& values) {
  return factorisation.solve(values);
}

MatrixMap augmented(std::vector<double>& rows, std::size_t unknowns) {
  const auto columns = static_cast<Index>(unknowns + 1);
  return {rows.data(), static_cast<Index>(rows.size()) / columns, columns};
}

// Householder's reflections fold the rows below an upper triangle into it. Knowing of that
// triangle makes this quicker than Eigen's QR.
SAGFIT_WIDE_VECTORS void fold_rows(double* rows, std::size_t columns, std::size_t count) {
  const std::size_t stride = columns + kWaitingRows;
  for (std::size_t k = 0; k < columns; ++k) {
    const std::span<const double> below(rows + k * stride + columns, count);
    const double squares = dot(below, below), pivot = rows[k * stride + k];
    if (squares < std::numeric_limits<double>::min()) continue;
    const double folded = -std::copysign(std::sqrt(pivot * pivot + squares), pivot);
    const double head = pivot - folded;
    rows[k * stride + k] = folded;
    for (double* other = rows + (k + 1) * stride; other < rows + columns * stride;
         other += stride) {
      const double factor =
          (head * other[k] + dot(below, {other + columns, count})) / folded / head;
      other[k] += factor * head;
      add_scaled({other + columns, count}, factor, below);
    }
  }
}

}  // namespace

std::optional<std::vector<double>> invert_symmetric(std::span<const double> matrix,
                                                    std::size_t size, double tolerance) {
  const auto n = static_cast<Index>(size);
  const View given(matrix.data(), n, n);
  Eigen::VectorXd scale(n);
  // Early rows may have a negligible diagonal, as in a bordered system.
  for (Index i = n; i-- > 0;) {
    double largest = std::sqrt(std::abs(given(i, i)));
    for (Index j = i + 1; j < n; ++j) largest = std::max(largest, std::abs(given(i, j)) * scale[j]);
    scale[i] = largest > 0 ? 1 / largest : 1;
  }
  const Factorisation scaled =
      factorise(scale.asDiagonal() * given * scale.asDiagonal(), tolerance);
  if (!scaled.isInvertible()) return std::nullopt;
  std::vector<double> inverse;
  for (Index j = 0; j < n; ++j) {
    const Eigen::VectorXd column = solve_with(scaled, Eigen::VectorXd::Unit(n, j));
    for (Index i = 0; i < n; ++i) inverse.push_back(scale[i] * column[i] * scale[j]);
  }
  if (!all_finite(inverse)) return std::nullopt;
  return inverse;
}

std::vector<double> multiply(std::span<const double> matrix, std::span<const double> vector) {
  const auto n = static_cast<Index>(vector.size());
  std::vector<double> product(vector.size());
  MatrixMap(product.data(), n, 1) =
      View(matrix.data(), n, n).transpose().lazyProduct(View(vector.data(), n, 1));
  return product;
}

LeastSquares::LeastSquares(std::size_t unknowns)
    : unknowns_(unknowns),
      filled_(unknowns + 1),
      rows_((unknowns + 1 + kWaitingRows) * (unknowns + 1)) {}

void LeastSquares::add(std::span<const double> row, double value, double weight) {
  const std::size_t stride = unknowns_ + 1 + kWaitingRows;
  const double root = std::sqrt(weight);
  for (std::size_t k = 0; k < unknowns_; ++k) rows_[k * stride + filled_] = root * row[k];
  rows_[unknowns_ * stride + filled_] = root * value;
  if (++filled_ == stride) compress();
}

void LeastSquares::add(LeastSquares other) {
  other.compress();
  const MatrixMap rows = augmented(other.rows_, unknowns_);
  for (Index i = 0; i < rows.cols(); ++i) {
    const Eigen::VectorXd row = rows.row(i);
    add({row.data(), unknowns_}, row[rows.cols() - 1]);
  }
}

void LeastSquares::compress() {
  fold_rows(rows_.data(), unknowns_ + 1, filled_ - (unknowns_ + 1));
  filled_ = unknowns_ + 1;
}

std::vector<double> LeastSquares::solve() {
  compress();
  const auto n = static_cast<Index>(unknowns_);
  const MatrixMap rows = augmented(rows_, unknowns_);
  const Eigen::VectorXd solution =
      solve_with(factorise(rows.topLeftCorner(n + 1, n), kRankTolerance), rows.col(n).head(n + 1));
  return {solution.begin(), solution.end()};
}

double LeastSquares::condition() {
  compress();
  const auto n = static_cast<Index>(unknowns_);
  const Factorisation qr = factorise(augmented(rows_, unknowns_).topLeftCorner(n + 1, n), 0);
  return qr.maxPivot() / std::abs(qr.matrixQTZ()(n - 1, n - 1));
}

double LeastSquares::residual_sum(std::span<const double> solution) {
  compress();
  const auto n = static_cast<Index>(unknowns_);
  const MatrixMap rows = augmented(rows_, unknowns_);
  return (rows.topLeftCorner(n + 1, n).lazyProduct(View(solution.data(), n, 1)) -
          rows.col(n).head(n + 1))
      .squaredNorm();
}

std::optional<std::vector<double>> LeastSquares::covariance(double tolerance) {
  compress();
  const auto n = static_cast<Index>(unknowns_);
  const Eigen::MatrixXd root = augmented(rows_, unknowns_).topLeftCorner(n + 1, n);
  const Eigen::MatrixXd normal = root.transpose().lazyProduct(root);
  return invert_symmetric({normal.data(), unknowns_ * unknowns_}, unknowns_, tolerance);
}

}  // namespace sagfit::detail
