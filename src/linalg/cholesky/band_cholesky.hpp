#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "linalg/cholesky/triangular_kernels.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {

/// A symmetric band matrix that is replaced in turn by its Cholesky factor and its inverse's band.
/// LAPACK has no such inverse, and is slower on narrow bands (`./dev bench parts`).
class BandCholesky {
 public:
  BandCholesky(std::size_t size, std::size_t half_width)
      : shape_{size, half_width, half_width + 1 + kBandPadding},
        values_(large_vector<double>(size * shape_.stride)) {}

  void clear() { std::fill(values_.begin(), values_.end(), 0.0); }
  /// Needs row >= column.
  double& at(std::size_t row, std::size_t column) {
    return values_[column * shape_.stride + row - column];
  }

  /// False if the matrix is not positive definite.
  bool factor() { return band_factor(shape_, values_.data()); }
  void solve_lower(std::span<double> x) const {
    band_solve_lower(shape_, values_.data(), x.data());
  }
  void solve_upper(std::span<double> x) const {
    band_solve_upper(shape_, values_.data(), x.data());
  }
  void invert() { band_invert(shape_, values_.data()); }

 private:
  BandShape shape_;
  std::vector<double> values_;
};

}  // namespace sagfit::detail
