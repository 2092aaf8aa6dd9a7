#include "linalg/cholesky/triangular_kernels.hpp"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/cholesky/triangular_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sagfit::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;
constexpr hn::CappedTag<double, kBandPadding> kTag;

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

bool factor_band(BandShape shape, double* values) {
  const size_t lanes = hn::Lanes(kTag);
  const size_t skew = shape.stride - 1;
  for (size_t j = 0; j < shape.size; ++j) {
    double* column = values + j * shape.stride;
    for (size_t row = 0; row <= shape.half_width; row += lanes) {
      // Column j - k holds row j at offset k, so stepping back by `skew` follows a row.
      const size_t reach = std::min(j, shape.half_width - row);
      auto sum = hn::LoadU(kTag, column + row);
      auto second = hn::Zero(kTag);
      size_t k = reach;
      for (; k >= 2; k -= 2) {
        const double* far = column - k * skew;
        sum = hn::NegMulAdd(hn::Set(kTag, *far), hn::LoadU(kTag, far + row), sum);
        second = hn::NegMulAdd(hn::Set(kTag, far[skew]), hn::LoadU(kTag, far + skew + row), second);
      }
      if (k == 1) {
        const double* near = column - skew;
        sum = hn::NegMulAdd(hn::Set(kTag, *near), hn::LoadU(kTag, near + row), sum);
      }
      hn::StoreU(hn::Add(sum, second), kTag, column + row);
    }
    if (!(column[0] > 0)) return false;
    const auto scale = hn::Set(kTag, 1 / std::sqrt(column[0]));
    for (size_t row = 0; row <= shape.half_width; row += lanes) {
      hn::StoreU(hn::Mul(scale, hn::LoadU(kTag, column + row)), kTag, column + row);
    }
  }
  return true;
}

void lower_band(BandShape shape, const double* factor, double* x) {
  for (size_t j = 0; j < shape.size; ++j) {
    const double* column = factor + j * shape.stride;
    x[j] /= column[0];
    add_multiple(x + j + 1, -x[j], column + 1, below_diagonal(shape, j));
  }
}

void upper_band(BandShape shape, const double* factor, double* x) {
  for (size_t j = shape.size; j-- > 0;) {
    const double* column = factor + j * shape.stride;
    x[j] = (x[j] - inner(column + 1, x + j + 1, below_diagonal(shape, j))) / column[0];
  }
}

// Takahashi's recurrence: each column of the inverse follows from the columns to its right.
void invert_band(BandShape shape, double* factor, double* work) {
  double* ratios = work;
  double* result = work + shape.stride;
  for (size_t j = shape.size; j-- > 0;) {
    double* column = factor + j * shape.stride;
    const size_t count = below_diagonal(shape, j);
    const double reciprocal = 1 / column[0];
    for (size_t k = 0; k < count; ++k) {
      ratios[k] = -column[k + 1] * reciprocal;
      result[k] = 0;
    }
    for (size_t k = 0; k < count; ++k) {
      add_multiple(result + k, ratios[k], column + (k + 1) * shape.stride, count - k);
    }
    for (size_t k = 0; k < count; ++k) {
      const double* known = column + (k + 1) * shape.stride;
      column[k + 1] = result[k] + inner(known + 1, ratios + k + 1, count - k - 1);
    }
    column[0] = reciprocal * reciprocal + inner(ratios, column + 1, count);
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
void band_invert(BandShape shape, double* factor, double* work) {
  HWY_DYNAMIC_DISPATCH(invert_band)(shape, factor, work);
}
void supernode_solve_lower(const Supernode& node, double* x, double* work) {
  HWY_DYNAMIC_DISPATCH(lower_supernode)(node, x, work);
}
void supernode_solve_upper(const Supernode& node, double* x, double* work) {
  HWY_DYNAMIC_DISPATCH(upper_supernode)(node, x, work);
}

}  // namespace sagfit::detail
#endif
