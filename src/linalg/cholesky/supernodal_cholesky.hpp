#pragma once

#include <Eigen/SparseCore>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "linalg/cholesky/triangular_kernels.hpp"

namespace sagfit::detail {

/// The lower triangle of a symmetric matrix, in compressed columns with CHOLMOD's long indices.
using LowerTriangle = Eigen::SparseMatrix<double, Eigen::ColMajor, std::int64_t>;

/// The one wrapper round CHOLMOD, which reads Eigen's arrays where they are. The matrix must
/// already be in a good elimination order. Eigen's own wrapper would not do: it hides a failed
/// analysis, and its solve is not thread-safe. Here any number of threads may solve at once.
class SupernodalCholesky {
 public:
  SupernodalCholesky();
  ~SupernodalCholesky();
  SupernodalCholesky(const SupernodalCholesky&) = delete;
  SupernodalCholesky& operator=(const SupernodalCholesky&) = delete;

  /// For a matrix that has no good order of its own: where each row should go.
  std::vector<std::int64_t> minimum_degree_places(const LowerTriangle& matrix);

  /// The first call analyses the pattern, which must then stay. False if not positive definite.
  bool factor(const LowerTriangle& matrix, int threads);
  void solve_lower(std::span<double> x) const;
  void solve_upper(std::span<double> x) const;

  /// Replaces the factor by the entries of the matrix's inverse at the same places.
  void invert(int threads);
  /// Needs row >= column, within the matrix's pattern.
  double at(std::size_t row, std::size_t column) const;

 private:
  struct Cholmod;
  void analyse(const LowerTriangle& matrix);
  void gather_inverse(std::span<const std::int64_t> indices, std::vector<double>& block) const;

  std::unique_ptr<Cholmod> cholmod_;
  std::vector<Supernode> nodes_;
  std::vector<std::uint32_t> node_of_column_;
  std::size_t tallest_ = 0;
};

}  // namespace sagfit::detail
