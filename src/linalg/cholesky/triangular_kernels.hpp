#pragma once

#include <cstddef>
#include <cstdint>

namespace sagfit::detail {

/// A lower band by columns: entry (j + k, j) is values[j * stride + k]. Each column ends with at
/// least kBandPadding zeros, so that vector loops need no remainder.
struct BandShape {
  std::size_t size, half_width, stride;
};
inline constexpr std::size_t kBandPadding = 24;

// In all of these, lanes run down a column, and no array needs alignment.

/// In: the lower band of a symmetric matrix. Out: its Cholesky factor L, in place; or false, and
/// a spoilt band, if it is not positive definite.
bool band_factor(BandShape shape, double* values);
/// In: L, and b in the `size` values of x. Out: x such that L x = b, or L' x = b.
void band_solve_lower(BandShape shape, const double* factor, double* x);
void band_solve_upper(BandShape shape, const double* factor, double* x);
/// In: L. Out: the band of the matrix's inverse, in place.
void band_invert(BandShape shape, double* factor);

/// Adjacent columns of a sparse factor that share their rows, as a dense column-major block:
/// values[c * row_count + r] is entry (rows[r], first_column + c). The diagonal's rows come first.
struct Supernode {
  std::size_t first_column, columns, row_count;
  const std::int64_t* rows;
  double* values;
};

/// One step of solving L x = b, or L' x = b. In: all of x, after the steps of the supernodes
/// before this one, or after it, and scratch space for `row_count` values. Out: x is final in this
/// supernode's columns. The lower solve also takes their share from the rows below.
void supernode_solve_lower(const Supernode& node, double* x, double* work);
void supernode_solve_upper(const Supernode& node, double* x, double* work);

}  // namespace sagfit::detail
