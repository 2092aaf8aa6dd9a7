#pragma once

#include <cstddef>
#include <span>

namespace sagfit::detail {

/// The first row of a (1, 4, 1) system. The last row is its mirror image.
struct ToeplitzEndRow {
  double diagonal, neighbour, opposite_end;
};

/// After this many terms the correction is below double rounding.
inline constexpr std::size_t kExactCorrectionTerms = 30;

/// Chung and Yan's method for any end row, with at least two rows.
void solve_toeplitz_rows(ToeplitzEndRow end, std::span<double> values, std::size_t columns,
                         std::size_t correction_terms = kExactCorrectionTerms);

}  // namespace sagfit::detail
