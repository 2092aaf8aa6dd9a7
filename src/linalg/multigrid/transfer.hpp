#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "linalg/stencil/run_matrix.hpp"

namespace sagfit::detail {

/// One value from four neighbouring ones.
struct Combination {
  std::size_t first;
  std::array<double, 4> factors;
};

/// The prolongation along one axis, by knot insertion, and its transpose.
class AxisTransfer {
 public:
  /// A cubic B-spline is the sum of at most this many on halved spans.
  static constexpr std::size_t kWidest = 5;
  struct Column {
    std::size_t first = 0;
    std::array<double, kWidest> factors{};
    /// The Galerkin product: entry (J, J + D) of the coarse band is the sum of
    /// pairs[D][k][d] times entry (first + k, first + k + d) of the fine one.
    std::array<std::array<std::array<double, 4>, kWidest>, 4> pairs{};
  };

  /// Each fine value from the coarse ones. There must be kWidest fine values or more.
  explicit AxisTransfer(std::vector<Combination> rows);

  const std::vector<Combination>& rows() const { return rows_; }
  const std::vector<Column>& columns() const { return columns_; }
  /// Each writes its second argument.
  void prolong(std::span<const double> coarse, std::span<double> fine) const;
  void restrict(std::span<const double> fine, std::span<double> coarse) const;
  /// The coarse entries that are even if these fine ones are.
  Stretches coarse_stretches(const Stretches& fine) const;

 private:
  std::vector<Combination> rows_;
  std::vector<Column> columns_;
  Stretches even_;    // of columns that differ only in `first`
  Stretches halved_;  // of B-splines on even spans that are halved
};

/// Moves vectors and matrices between a grid and the next coarser one.
struct Transfer {
  AxisTransfer x, y;

  std::size_t coarse_size() const { return x.columns().size() * y.columns().size(); }

  /// fine += P coarse
  void prolong(std::span<const double> coarse, std::span<double> fine, int threads) const;

  /// Writes row i of a fine vector. Several threads may call it at once.
  using RowSource = std::function<void(std::size_t i, std::span<double> row)>;
  /// coarse = P' fine
  void restrict(const RowSource& fine, std::span<double> coarse, int threads) const;
  std::vector<double> restricted(std::span<const double> fine, int threads) const;

  /// P' matrix P, which has the same stencil.
  RunMatrix galerkin_product(const RunMatrix& matrix) const;
};

/// Finest first.
using Transfers = std::vector<Transfer>;

}  // namespace sagfit::detail
