#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "linalg/cholesky/band_cholesky.hpp"
#include "linalg/stencil/stencil_matrix.hpp"

namespace sagfit::detail {

/// Factors stencil matrices of one shape as L L': narrow grids as a band, the rest by nested
/// dissection.
class GridCholesky {
 public:
  /// In nodes across. Measured: beyond this, dissection saves more than CHOLMOD's overhead.
  static constexpr std::size_t kWidestBand = 72;

  GridCholesky(std::size_t nx, std::size_t ny, int threads);
  ~GridCholesky();
  GridCholesky(const GridCholesky&) = delete;
  GridCholesky& operator=(const GridCholesky&) = delete;

  /// About how much memory a factorisation needs.
  static double bytes(double nx, double ny);

  /// False if the matrix is not positive definite.
  bool factor(const StencilMatrix& matrix);
  void solve(std::span<double> x) const;
  /// The same with no allocation, given as much work space.
  void solve(std::span<double> x, std::span<double> ordered) const;
  /// Solves with L' alone. White noise becomes a draw whose covariance is the matrix's inverse.
  std::vector<double> back_substitute(std::vector<double> values) const;

  double log_determinant();

  /// The inverse on the stencil, averaged over the two pairs of nodes that share an entry.
  /// A sparse factor is used up by this; a band factor stays.
  StencilMatrix inverse();
  bool is_band() const { return band_.has_value(); }

 private:
  struct Node {
    std::uint32_t i, j;
  };
  struct Sparse;

  void dissect(std::size_t i0, std::size_t i1, std::size_t j0, std::size_t j1);
  void place_next(std::size_t i, std::size_t j);
  template <class Visit>
  void for_each_in_row(std::size_t row, Visit visit) const;
  double entry(const StencilMatrix& matrix, std::size_t row, std::size_t column) const;
  void make_pattern();
  void fill_band(const StencilMatrix& matrix);
  template <class Factor>
  StencilMatrix read_inverse(Factor& inverted) const;
  void solve_upper(std::span<double> ordered, std::span<double> x) const;

  std::size_t nx_, ny_;
  int threads_;
  std::vector<Node> node_at_;  // in the order of elimination
  std::vector<std::uint32_t> position_of_;
  std::optional<BandCholesky> band_;
  std::unique_ptr<Sparse> sparse_;
};

}  // namespace sagfit::detail
