#include "fit/assembly/line_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fit/assembly/line_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sagfit::detail::HWY_NAMESPACE {
using std::size_t;

// products[b][d] += weight * f[b] * f[b + d]
HWY_INLINE void add_pairs(Four* __restrict products, double weight, const Four& f) {
  for (size_t b = 0; b < 4; ++b) {
    const double scaled = weight * f[b];
    for (size_t d = 0; b + d < 4; ++d) products[b][d] += scaled * f[b + d];
  }
}

// target += a first + b second, for a multiple of four values.
HWY_INLINE void add_two(double* __restrict target, double a, const double* __restrict first,
                        double b, const double* __restrict second, size_t count) {
  namespace hn = hwy::HWY_NAMESPACE;
  constexpr hn::CappedTag<double, 4> kTag;
  for (size_t n = 0; n < count; n += hn::Lanes(kTag)) {
    const auto sum =
        hn::MulAdd(hn::Set(kTag, a), hn::LoadU(kTag, first + n), hn::LoadU(kTag, target + n));
    hn::StoreU(hn::MulAdd(hn::Set(kTag, b), hn::LoadU(kTag, second + n), sum), kTag, target + n);
  }
}

void add_one_line(std::span<const LineSample> samples, const CubicPiece& piece,
                  const CubicBasis& along_y, LineSums& sums, const std::array<NodeRow*, 4>& rows) {
  const int last = static_cast<int>(along_y.spans()) - 1;
  size_t begin = along_y.size(), end = 0;
  for (const LineSample& s : samples) {
    const auto j = static_cast<size_t>(std::min(static_cast<int>(s.v), last));
    begin = std::min(begin, j);
    end = std::max(end, j + 4);
    const Four values = along_y.piece(j).at<0>(s.v), slopes = along_y.piece(j).at<1>(s.v);
    add_pairs(&sums.products_x[j], s.wx, values);
    add_pairs(&sums.products_y[j], s.wy, slopes);
    for (size_t b = 0; b < 4; ++b) {
      sums.slopes_x[j + b] += s.weighted_x * values[b];
      sums.slopes_y[j + b] += s.weighted_y * slopes[b];
    }
  }
  const Four values = piece.at<0>(samples[0].u), slopes = piece.at<1>(samples[0].u);
  for (size_t a = 0; a < 4; ++a) {
    for (size_t d = 0; a + d < 4; ++d) {
      const double of_x = slopes[a] * slopes[a + d], of_y = values[a] * values[a + d];
      if (of_x == 0 && of_y == 0) continue;  // as at a knot
      add_two(rows[a]->entries[d][begin].data(), of_x, sums.products_x[begin].data(), of_y,
              sums.products_y[begin].data(), 4 * (end - begin));
    }
    double* __restrict rhs = rows[a]->rhs.data();
    for (size_t j = begin; j < end; ++j)
      rhs[j] += slopes[a] * sums.slopes_x[j] + values[a] * sums.slopes_y[j];
  }
  for (size_t j = begin; j < end; ++j) {
    sums.products_x[j] = sums.products_y[j] = Four{};
    sums.slopes_x[j] = sums.slopes_y[j] = 0;
  }
}

}  // namespace sagfit::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sagfit::detail {

HWY_EXPORT(add_one_line);

void add_line(std::span<const LineSample> samples, const CubicPiece& piece,
              const CubicBasis& along_y, LineSums& sums, const std::array<NodeRow*, 4>& rows) {
  HWY_DYNAMIC_DISPATCH(add_one_line)(samples, piece, along_y, sums, rows);
}

}  // namespace sagfit::detail
#endif
