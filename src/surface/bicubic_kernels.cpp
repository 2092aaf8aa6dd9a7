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
constexpr size_t kBlock = 64, kWidest = 8;
constexpr hn::CappedTag<double, kWidest> kPoints;  // lanes run over points
constexpr hn::CappedTag<double, 4> kFunctions;     // or over the four functions of a span
using Vector = hn::Vec<decltype(kPoints)>;

// One axis's B-splines and their derivatives at a block of points, as [function][point].
struct alignas(64) AxisValues {
  std::array<std::array<double, kBlock>, 4> value, slope;
  std::array<std::int32_t, kBlock> spans;
};

// Away from the ends, even knots have the same four cubics on every span. A point may land a
// rounding error beyond its span, where the pieces still agree.
HWY_INLINE void tabulate_even(const CubicBasis& axis, const double* x, size_t count,
                              AxisValues& out) {
  constexpr hn::Rebind<std::int32_t, decltype(kPoints)> kIndices;
  const auto all = [](double value) HWY_ATTR { return hn::Set(kPoints, value); };
  const auto total = static_cast<double>(axis.spans());
  const Vector low = all(axis.low()), scale = all(total / (axis.high() - axis.low()));
  for (size_t n = 0; n < count; n += hn::Lanes(kPoints)) {
    const Vector place = hn::Mul(hn::Sub(hn::LoadU(kPoints, x + n), low), scale);
    const Vector positive = hn::IfThenElseZero(hn::Gt(place, hn::Zero(kPoints)), place);
    const auto span = hn::DemoteTo(kIndices, hn::Min(positive, all(total - 1)));
    hn::Store(span, kIndices, &out.spans[n]);
    const Vector t = hn::Sub(place, hn::PromoteTo(kPoints, span));
    // The last two functions mirror the first two.
    const auto put = [&](Vector s, size_t outer, size_t inner, Vector sign) HWY_ATTR {
      const Vector half = hn::Mul(hn::Mul(s, s), all(0.5));
      hn::Store(hn::Mul(half, hn::Mul(s, all(1.0 / 3))), kPoints, &out.value[outer][n]);
      hn::Store(hn::MulAdd(half, hn::Sub(s, all(2)), all(2.0 / 3)), kPoints, &out.value[inner][n]);
      hn::Store(hn::Mul(half, sign), kPoints, &out.slope[outer][n]);
      hn::Store(hn::Mul(hn::MulSub(half, all(3), hn::Add(s, s)), sign), kPoints,
                &out.slope[inner][n]);
    };
    put(t, 3, 1, scale);
    put(hn::Sub(all(1), t), 0, 2, hn::Neg(scale));
  }
}

HWY_INLINE void tabulate(const CubicBasis& axis, const double* x, size_t count, AxisValues& out) {
  constexpr size_t kClamped = 2;  // spans at each end
  const bool has_inner = axis.is_even() && axis.spans() > 2 * kClamped;
  const size_t inner = has_inner ? axis.spans() - 2 * kClamped : 0;
  if (has_inner) tabulate_even(axis, x, count, out);
  for (size_t n = 0; n < count && !has_inner; ++n)
    out.spans[n] = std::isnan(x[n]) ? 0 : static_cast<std::int32_t>(axis.span_of(x[n]));
  // Listing the others first spares a branch that cannot be predicted.
  std::array<std::uint8_t, kBlock + 1> others;
  size_t listed = 0;
  for (size_t n = 0; n < count; ++n) {
    others[listed] = static_cast<std::uint8_t>(n);
    listed += static_cast<size_t>(out.spans[n]) - kClamped >= inner ? 1 : 0;
  }
  for (const size_t n : std::span(others).first(listed)) {
    const CubicPiece& piece = axis.piece(out.spans[n]);
    const Four value = piece.at<0>(x[n]), slope = piece.at<1>(x[n]);
    for (size_t k = 0; k < 4; ++k) {
      out.value[k][n] = value[k];
      out.slope[k][n] = slope[k];
    }
  }
}

// Sums each point's 4 x 4 coefficients along x, with the B-splines and with their derivatives.
HWY_INLINE void sum_along_x(const Bicubic& spline, const AxisValues& x, const AxisValues& y,
                            size_t count, Four* values, Four* slopes) {
  constexpr size_t kCachedCoefficients = 100000, kLookAhead = 12;  // a megabyte, and its latency
  const size_t stride = spline.basis.y.size();
  const double* const coefficients = spline.coefficients.data();
  const size_t last_ahead = spline.coefficients.size() > kCachedCoefficients ? count : 0;
  for (size_t n = 0; n < count; ++n) {
    if (const size_t ahead = n + kLookAhead; ahead < last_ahead) {
      for (size_t a = 0; a < 4; ++a)
        __builtin_prefetch(coefficients + (x.spans[ahead] + a) * stride + y.spans[ahead] + 3, 0, 2);
    }
    const double* corner = coefficients + x.spans[n] * stride + y.spans[n];
    for (size_t k = 0; k < 4; k += hn::Lanes(kFunctions)) {
      auto value = hn::Zero(kFunctions), slope = value;
      for (size_t a = 0; a < 4; ++a) {
        const auto row = hn::LoadU(kFunctions, corner + a * stride + k);
        value = hn::MulAdd(hn::Set(kFunctions, x.value[a][n]), row, value);
        slope = hn::MulAdd(hn::Set(kFunctions, x.slope[a][n]), row, slope);
      }
      hn::Store(value, kFunctions, &values[n][k]);
      hn::Store(slope, kFunctions, &slopes[n][k]);
    }
  }
}

// A whole number of vectors, of up to kBlock points.
HWY_NOINLINE void evaluate_block(const Bicubic& spline, const double* x, const double* y,
                                 size_t count, double* z, double* dzdx, double* dzdy) {
  AxisValues along_x, along_y;
  alignas(64) std::array<Four, kBlock> values, slopes;
  tabulate(spline.basis.x, x, count, along_x);
  tabulate(spline.basis.y, y, count, along_y);
  sum_along_x(spline, along_x, along_y, count, values.data(), slopes.data());
  for (size_t n = 0; n < count; n += hn::Lanes(kPoints)) {
    Vector a, b, c, d;
    const auto sum_with = [&](const auto& of_y) HWY_ATTR {
      const auto load = [&](size_t k) HWY_ATTR { return hn::Load(kPoints, &of_y[k][n]); };
      return hn::Add(hn::MulAdd(a, load(0), hn::Mul(b, load(1))),
                     hn::MulAdd(c, load(2), hn::Mul(d, load(3))));
    };
    hn::LoadInterleaved4(kPoints, values[n].data(), a, b, c, d);
    if (z != nullptr) hn::StoreU(sum_with(along_y.value), kPoints, z + n);
    hn::StoreU(sum_with(along_y.slope), kPoints, dzdy + n);
    hn::LoadInterleaved4(kPoints, slopes[n].data(), a, b, c, d);
    hn::StoreU(sum_with(along_y.value), kPoints, dzdx + n);
  }
}

void evaluate_slopes(const Bicubic& spline, const double* x, const double* y, size_t count,
                     double* z, double* dzdx, double* dzdy) {
  std::array<double, kWidest> last_x, last_y, last_z, last_dzdx, last_dzdy;
  for (size_t start = 0; start < count;) {
    const size_t rest = count - start, size = std::min(kBlock, rest - rest % hn::Lanes(kPoints));
    if (size > 0) {
      evaluate_block(spline, x + start, y + start, size, z == nullptr ? z : z + start, dzdx + start,
                     dzdy + start);
      start += size;
      continue;
    }
    // The last few points are padded, so that a result does not depend on its place.
    for (size_t n = 0; n < kWidest; ++n) {
      last_x[n] = x[std::min(start + n, count - 1)];
      last_y[n] = y[std::min(start + n, count - 1)];
    }
    evaluate_block(spline, last_x.data(), last_y.data(), hn::Lanes(kPoints), last_z.data(),
                   last_dzdx.data(), last_dzdy.data());
    if (z != nullptr) std::copy_n(last_z.begin(), rest, z + start);
    std::copy_n(last_dzdx.begin(), rest, dzdx + start);
    std::copy_n(last_dzdy.begin(), rest, dzdy + start);
    return;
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
