#include "surface/bicubic.hpp"

#include <algorithm>
#include <cmath>

#include "support/fail.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "surface/bicubic_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sagfit::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;
constexpr hn::CappedTag<double, 4> kTag;
using Vector = hn::Vec<decltype(kTag)>;
constexpr size_t kBlock = 64;

// On even knots a point may land a rounding error beyond its span, where the pieces still agree.
HWY_INLINE void find_spans(const CubicBasis& axis, const double* x, size_t count,
                           std::int32_t* spans) {
  constexpr hn::Rebind<std::int32_t, decltype(kTag)> kIndexTag;
  const auto total = static_cast<double>(axis.spans());
  const Vector low = hn::Set(kTag, axis.low());
  const Vector scale = hn::Set(kTag, total / (axis.high() - axis.low()));
  size_t n = 0;
  for (; axis.is_even() && n + hn::Lanes(kTag) <= count; n += hn::Lanes(kTag)) {
    const Vector place = hn::Mul(hn::Sub(hn::LoadU(kTag, x + n), low), scale);
    const Vector positive = hn::IfThenElseZero(hn::Gt(place, hn::Zero(kTag)), place);
    hn::StoreU(hn::DemoteTo(kIndexTag, hn::Min(positive, hn::Set(kTag, total - 1))), kIndexTag,
               spans + n);
  }
  for (; n < count; ++n)
    spans[n] = std::isnan(x[n]) ? 0 : static_cast<std::int32_t>(axis.span_of(x[n]));
}

// Horner's rule for the cubics from function k on, and for their derivatives.
HWY_INLINE void horner(const CubicPiece& piece, size_t k, double x, Vector& value, Vector& slope) {
  const Vector scale = hn::Set(kTag, piece.inverse_width);
  const Vector t = hn::Mul(hn::Sub(hn::Set(kTag, x), hn::Set(kTag, piece.origin)), scale);
  const Vector cubic = hn::LoadU(kTag, &piece.power[3][k]);
  const Vector second = hn::MulAdd(cubic, t, hn::LoadU(kTag, &piece.power[2][k]));
  const Vector first = hn::MulAdd(second, t, hn::LoadU(kTag, &piece.power[1][k]));
  value = hn::MulAdd(first, t, hn::LoadU(kTag, &piece.power[0][k]));
  slope = hn::Mul(hn::MulAdd(hn::MulAdd(cubic, t, second), t, first), scale);
}

// Lanes run over points here, and over the four functions of a span elsewhere.
HWY_INLINE void sum_fours(const Four* terms, size_t count, double* sums) {
  size_t n = 0;
  for (; n + hn::Lanes(kTag) <= count; n += hn::Lanes(kTag)) {
    Vector a, b, c, d;
    hn::LoadInterleaved4(kTag, terms[n].data(), a, b, c, d);
    hn::StoreU(hn::Add(hn::Add(a, b), hn::Add(c, d)), kTag, sums + n);
  }
  for (; n < count; ++n) sums[n] = (terms[n][0] + terms[n][1]) + (terms[n][2] + terms[n][3]);
}

// Stages over a few points keep the chains of dependent operations short.
void evaluate_slopes(const Bicubic& spline, const double* x, const double* y, size_t count,
                     double* z, double* dzdx, double* dzdy) {
  std::array<std::int32_t, kBlock> columns, rows;
  alignas(32) std::array<Four, kBlock> value_x, slope_x, of_z, of_dzdx, of_dzdy;
  const size_t stride = spline.basis.y.size();
  const CubicPiece* const pieces_x = &spline.basis.x.piece(0);
  const CubicPiece* const pieces_y = &spline.basis.y.piece(0);
  const double* const coefficients = spline.coefficients.data();
  constexpr size_t kCachedCoefficients = 100000, kLookAhead = 12;  // a megabyte, and its latency
  const bool is_beyond_cache = spline.coefficients.size() > kCachedCoefficients;
  for (size_t start = 0; start < count; start += kBlock) {
    const size_t size = std::min(kBlock, count - start);
    find_spans(spline.basis.x, x + start, size, columns.data());
    find_spans(spline.basis.y, y + start, size, rows.data());
    Vector value, slope;
    for (size_t n = 0; n < size; ++n) {
      for (size_t k = 0; k < 4; k += hn::Lanes(kTag)) {
        horner(pieces_x[columns[n]], k, x[start + n], value, slope);
        hn::Store(value, kTag, &value_x[n][k]);
        hn::Store(slope, kTag, &slope_x[n][k]);
      }
    }
    for (size_t n = 0; n < size; ++n) {
      if (is_beyond_cache && n + kLookAhead < size) {
        const double* ahead =
            coefficients + columns[n + kLookAhead] * stride + rows[n + kLookAhead];
        for (size_t a = 0; a < 4; ++a) __builtin_prefetch(ahead + a * stride + 3, 0, 2);
      }
      const double* corner = coefficients + columns[n] * stride + rows[n];
      for (size_t k = 0; k < 4; k += hn::Lanes(kTag)) {
        Vector values = hn::Zero(kTag);
        Vector slopes = values;
        for (size_t a = 0; a < 4; ++a) {
          const Vector row = hn::LoadU(kTag, corner + a * stride + k);
          values = hn::MulAdd(hn::Set(kTag, value_x[n][a]), row, values);
          slopes = hn::MulAdd(hn::Set(kTag, slope_x[n][a]), row, slopes);
        }
        horner(pieces_y[rows[n]], k, y[start + n], value, slope);
        hn::Store(hn::Mul(values, value), kTag, &of_z[n][k]);
        hn::Store(hn::Mul(slopes, value), kTag, &of_dzdx[n][k]);
        hn::Store(hn::Mul(values, slope), kTag, &of_dzdy[n][k]);
      }
    }
    if (z != nullptr) sum_fours(of_z.data(), size, z + start);
    sum_fours(of_dzdx.data(), size, dzdx + start);
    sum_fours(of_dzdy.data(), size, dzdy + start);
  }
}

}  // namespace sagfit::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sagfit::detail {

HWY_EXPORT(evaluate_slopes);

void Bicubic::slopes(const double* x, const double* y, std::size_t count, double* z, double* dzdx,
                     double* dzdy) const {
  HWY_DYNAMIC_DISPATCH(evaluate_slopes)(*this, x, y, count, z, dzdx, dzdy);
}

SurfacePoint Bicubic::at(double x, double y) const {
  if (std::isnan(x) || std::isnan(y)) return {kNan, kNan, kNan, kNan, kNan, kNan};
  const std::size_t i = basis.x.span_of(x);
  const std::size_t j = basis.y.span_of(y);
  const CubicPiece& px = basis.x.piece(i);
  const CubicPiece& py = basis.y.piece(j);
  const std::array<Four, 3> along_x = {px.at<0>(x), px.at<1>(x), px.at<2>(x)};
  const std::array<Four, 3> along_y = {py.at<0>(y), py.at<1>(y), py.at<2>(y)};
  std::array<Four, 3> sums{};
  for (std::size_t a = 0; a < 4; ++a) {
    const double* c = &coefficients[(i + a) * basis.y.size() + j];
    for (std::size_t d = 0; d < 3; ++d) {
      for (std::size_t b = 0; b < 4; ++b) sums[d][b] += along_x[d][a] * c[b];
    }
  }
  return {dot(sums[0], along_y[0]), dot(sums[1], along_y[0]), dot(sums[0], along_y[1]),
          dot(sums[2], along_y[0]), dot(sums[1], along_y[1]), dot(sums[0], along_y[2])};
}

}  // namespace sagfit::detail
#endif
