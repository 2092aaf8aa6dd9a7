#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

namespace sagfit::detail {

/// The inverse of a small symmetric matrix, or nothing if, with its rows scaled alike, a
/// pivot falls below `tolerance` times the largest.
std::optional<std::vector<double>> invert_symmetric(std::span<const double> matrix,
                                                    std::size_t size, double tolerance);

/// The product of a row-major square matrix and a vector.
std::vector<double> multiply(std::span<const double> matrix, std::span<const double> vector);

/// Least squares with few unknowns and any number of rows, by QR in constant memory.
class LeastSquares {
 public:
  explicit LeastSquares(std::size_t unknowns);

  void add(std::span<const double> row, double value, double weight = 1);
  void add(LeastSquares other);
  /// The shortest solution if the rows leave some freedom.
  std::vector<double> solve();
  /// An estimate of the largest over the smallest singular value.
  double condition();
  /// The weighted sum of squared residuals that a solution leaves.
  double residual_sum(std::span<const double> solution);
  /// The inverse of the normal matrix, as from invert_symmetric.
  std::optional<std::vector<double>> covariance(double tolerance);

 private:
  void compress();

  std::size_t unknowns_, filled_;
  std::vector<double> rows_;  // a square factor above rows that wait to be folded in
};

}  // namespace sagfit::detail
