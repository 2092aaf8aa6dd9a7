#include "linalg/cholesky/triangular_kernels.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/cholesky/triangular_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sagfit::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;
constexpr hn::CappedTag<double, kBandPadding / 3> kTag;

HWY_INLINE void add_multiple(double* target, double factor, const double* source, size_t count) {
  const size_t lanes = hn::Lanes(kTag);
  const auto scale = hn::Set(kTag, factor);
  size_t i = 0;
  for (; i + lanes <= count; i += lanes) {
    hn::StoreU(hn::MulAdd(scale, hn::LoadU(kTag, source + i), hn::LoadU(kTag, target + i)), kTag,
               target + i);
  }
  for (; i < count; ++i) target[i] += factor * source[i];
}

HWY_INLINE double inner(const double* a, const double* b, size_t count) {
  const size_t lanes = hn::Lanes(kTag);
  auto even = hn::Zero(kTag);
  auto odd = even;
  size_t i = 0;
  for (; i + 2 * lanes <= count; i += 2 * lanes) {
    even = hn::MulAdd(hn::LoadU(kTag, a + i), hn::LoadU(kTag, b + i), even);
    odd = hn::MulAdd(hn::LoadU(kTag, a + i + lanes), hn::LoadU(kTag, b + i + lanes), odd);
  }
  double sum = hn::GetLane(hn::SumOfLanes(kTag, hn::Add(even, odd)));
  for (; i < count; ++i) sum += a[i] * b[i];
  return sum;
}

HWY_INLINE size_t below_diagonal(BandShape shape, size_t column) {
  return std::min(shape.half_width, shape.size - 1 - column);
}

constexpr size_t kPanel = 4;  // columns; with three vectors of rows, their sums fill the registers

// Takes from some rows of the panel at column j what all the columns before it add there. Entry
// (r, c) is at c * skew + r, as in a dense matrix, and the padding stands for the zeros.
HWY_INLINE void update_tile(BandShape shape, const double* values, size_t j, size_t row,
                            double* panel, size_t panel_stride) {
  const size_t lanes = hn::Lanes(kTag), skew = shape.stride - 1;
  hn::Vec<decltype(kTag)> sums[kPanel][3];
  for (auto& of_column : sums) {
    for (auto& sum : of_column) sum = hn::Zero(kTag);
  }
  for (size_t c = row - std::min(row, shape.half_width); c < j; ++c) {
    const double* source = values + c * skew;
    const auto top = hn::LoadU(kTag, source + row), middle = hn::LoadU(kTag, source + row + lanes),
               bottom = hn::LoadU(kTag, source + row + 2 * lanes);
    for (size_t m = 0; m < kPanel; ++m) {
      const auto factor = hn::Set(kTag, source[j + m]);
      sums[m][0] = hn::NegMulAdd(factor, top, sums[m][0]);
      sums[m][1] = hn::NegMulAdd(factor, middle, sums[m][1]);
      sums[m][2] = hn::NegMulAdd(factor, bottom, sums[m][2]);
    }
  }
  for (size_t m = 0; m < kPanel; ++m) {
    for (size_t v = 0; v < 3; ++v)
      hn::StoreU(sums[m][v], kTag, panel + m * panel_stride + row - j + v * lanes);
  }
}

bool factor_band(BandShape shape, double* values) {
  const size_t lanes = hn::Lanes(kTag), skew = shape.stride - 1;
  std::vector<double> panel(kPanel * shape.stride);
  for (size_t j = 0; j < shape.size; j += kPanel) {
    for (size_t row = j; row < j + shape.half_width; row += 3 * lanes)
      update_tile(shape, values, j, row, panel.data(), shape.stride);
    for (size_t m = 0; m < std::min(kPanel, shape.size - j); ++m) {
      double* column = values + (j + m) * shape.stride;
      const double* update = &panel[m * shape.stride + m];
      double pivot = column[0] + update[0];
      for (size_t k = 1; k <= m; ++k) pivot -= *(column - k * skew) * *(column - k * skew);
      if (!(pivot > 0)) return false;
      const auto scale = hn::Set(kTag, 1 / std::sqrt(pivot));
      for (size_t row = 0; row <= shape.half_width; row += lanes) {
        auto sum = hn::Add(hn::LoadU(kTag, column + row), hn::LoadU(kTag, update + row));
        for (size_t k = 1; k <= m; ++k) {
          const double* before = column - k * skew;
          sum = hn::NegMulAdd(hn::Set(kTag, *before), hn::LoadU(kTag, before + row), sum);
        }
        hn::StoreU(hn::Mul(scale, sum), kTag, column + row);
      }
    }
  }
  return true;
}

// Four columns at a time, so that x is read and written a quarter as often.
void lower_band(BandShape shape, const double* factor, double* x) {
  const size_t lanes = hn::Lanes(kTag), skew = shape.stride - 1;
  size_t j = 0;
  for (; j + kPanel + shape.half_width + lanes <= shape.size; j += kPanel) {
    const double* panel = factor + j * shape.stride;
    double own[kPanel];
    for (size_t m = 0; m < kPanel; ++m) {
      own[m] = x[j + m];
      for (size_t k = 0; k < m; ++k) own[m] -= own[k] * panel[k * skew + m];
      x[j + m] = own[m] *= 1 / panel[m * shape.stride];
    }
    for (size_t row = kPanel; row < kPanel + shape.half_width; row += lanes) {
      auto sum = hn::LoadU(kTag, x + j + row);
      for (size_t m = kPanel; m-- > 0;)
        sum = hn::NegMulAdd(hn::Set(kTag, own[m]), hn::LoadU(kTag, panel + m * skew + row), sum);
      hn::StoreU(sum, kTag, x + j + row);
    }
  }
  for (; j < shape.size; ++j) {
    const double* column = factor + j * shape.stride;
    x[j] /= column[0];
    add_multiple(x + j + 1, -x[j], column + 1, below_diagonal(shape, j));
  }
}

void upper_band(BandShape shape, const double* factor, double* x) {
  const size_t lanes = hn::Lanes(kTag), skew = shape.stride - 1;
  size_t j = shape.size;
  while (j > 0 && (j % kPanel != 0 || j + shape.half_width + lanes > shape.size)) {
    const double* column = factor + --j * shape.stride;
    x[j] = (x[j] - inner(column + 1, x + j + 1, below_diagonal(shape, j))) / column[0];
  }
  while (j > 0) {
    j -= kPanel;
    const double* panel = factor + j * shape.stride;
    hn::Vec<decltype(kTag)> sums[kPanel];
    for (auto& sum : sums) sum = hn::Zero(kTag);
    // The furthest rows first, since the nearest have only just been written.
    for (size_t count = (shape.half_width + lanes - 1) / lanes; count-- > 0;) {
      const size_t row = kPanel + count * lanes;
      const auto known = hn::LoadU(kTag, x + j + row);
      for (size_t m = 0; m < kPanel; ++m)
        sums[m] = hn::MulAdd(known, hn::LoadU(kTag, panel + m * skew + row), sums[m]);
    }
    double own[kPanel];
    for (size_t m = kPanel; m-- > 0;) {
      own[m] = x[j + m] - hn::GetLane(hn::SumOfLanes(kTag, sums[m]));
      for (size_t k = kPanel - 1; k > m; --k) own[m] -= own[k] * panel[m * skew + k];
      own[m] *= 1 / panel[m * shape.stride];
    }
    std::copy_n(own, kPanel, x + j);
  }
}

// Takahashi's recurrence: each column of the inverse follows from the square block to its right.
// That block is kept whole, in a window that it slides up through.
void invert_band(BandShape shape, double* factor) {
  constexpr size_t kSlide = 64, kVectors = 3;
  const size_t lanes = hn::Lanes(kTag), side = kSlide + shape.stride;
  std::vector<double> window(side * side), ratios(shape.stride), result(shape.stride);
  size_t place = kSlide;  // of the last column that was found
  for (size_t j = shape.size; j-- > 0; --place) {
    if (place == 0) {
      for (size_t k = shape.half_width; k-- > 0;)
        std::copy_n(&window[k * side], shape.half_width, &window[(k + kSlide) * side + kSlide]);
      place = kSlide;
    }
    double *column = factor + j * shape.stride, *block = &window[place * (side + 1)];
    const size_t count = below_diagonal(shape, j);
    const double reciprocal = 1 / column[0];
    for (size_t k = 0; k < count; ++k) ratios[k] = -column[k + 1] * reciprocal;
    if (count % 2 == 1) ratios[count] = 0;
    for (size_t row = 0; row < count; row += kVectors * lanes) {
      hn::Vec<decltype(kTag)> sums[2][kVectors];
      for (size_t v = 0; v < kVectors; ++v) sums[0][v] = sums[1][v] = hn::Zero(kTag);
      for (size_t k = 0; k < count; k += 2) {
        for (size_t n = 0; n < 2 * kVectors; ++n) {
          const size_t odd = n / kVectors, v = n % kVectors;
          sums[odd][v] =
              hn::MulAdd(hn::Set(kTag, ratios[k + odd]),
                         hn::LoadU(kTag, block + (k + odd) * side + row + v * lanes), sums[odd][v]);
        }
      }
      for (size_t v = 0; v < kVectors; ++v)
        hn::StoreU(hn::Add(sums[0][v], sums[1][v]), kTag, &result[row + v * lanes]);
    }
    double* corner = block - side - 1;
    corner[0] = column[0] = reciprocal * reciprocal + inner(ratios.data(), result.data(), count);
    std::copy_n(result.data(), count, column + 1);
    std::copy_n(result.data(), count, corner + 1);
    for (size_t k = 0; k < count; ++k) corner[(k + 1) * side] = result[k];
  }
}

void lower_supernode(const Supernode& node, double* x, double* work) {
  for (size_t r = 0; r < node.row_count; ++r) work[r] = x[node.rows[r]];
  for (size_t c = 0; c < node.columns; ++c) {
    const double* column = node.values + c * node.row_count + c;
    work[c] /= column[0];
    add_multiple(work + c + 1, -work[c], column + 1, node.row_count - c - 1);
  }
  for (size_t r = 0; r < node.row_count; ++r) x[node.rows[r]] = work[r];
}

void upper_supernode(const Supernode& node, double* x, double* work) {
  for (size_t r = 0; r < node.row_count; ++r) work[r] = x[node.rows[r]];
  for (size_t c = node.columns; c-- > 0;) {
    const double* column = node.values + c * node.row_count + c;
    work[c] = (work[c] - inner(column + 1, work + c + 1, node.row_count - c - 1)) / column[0];
  }
  std::copy_n(work, node.columns, x + node.first_column);
}

}  // namespace sagfit::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sagfit::detail {

HWY_EXPORT(factor_band);
HWY_EXPORT(lower_band);
HWY_EXPORT(upper_band);
HWY_EXPORT(invert_band);
HWY_EXPORT(lower_supernode);
HWY_EXPORT(upper_supernode);

bool band_factor(BandShape shape, double* values) {
  return HWY_DYNAMIC_DISPATCH(factor_band)(shape, values);
}
void band_solve_lower(BandShape shape, const double* factor, double* x) {
  HWY_DYNAMIC_DISPATCH(lower_band)(shape, factor, x);
}
void band_solve_upper(BandShape shape, const double* factor, double* x) {
  HWY_DYNAMIC_DISPATCH(upper_band)(shape, factor, x);
}
void band_invert(BandShape shape, double* factor) {
  HWY_DYNAMIC_DISPATCH(invert_band)(shape, factor);
}
void supernode_solve_lower(const Supernode& node, double* x, double* work) {
  HWY_DYNAMIC_DISPATCH(lower_supernode)(node, x, work);
}
void supernode_solve_upper(const Supernode& node, double* x, double* work) {
  HWY_DYNAMIC_DISPATCH(upper_supernode)(node, x, work);
}

}  // namespace sagfit::detail
#endif
