#include "fit/assembly/moment_kernels.hpp"

#include <algorithm>
#include <array>

#include "support/fail.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fit/assembly/moment_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace sagfit::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;
constexpr hn::CappedTag<double, kKernelPadding> kTag;  // lanes run over samples
using Vector = hn::Vec<decltype(kTag)>;

double locate(const CellGrid& grid, const double* x, const double* y, const double* dzdx,
              const double* dzdy, size_t count, std::int32_t* cells) {
  constexpr hn::Rebind<std::int32_t, decltype(kTag)> kIndexTag;
  const Vector x_min = hn::Set(kTag, grid.domain.x_min);
  const Vector x_max = hn::Set(kTag, grid.domain.x_max);
  const Vector y_min = hn::Set(kTag, grid.domain.y_min);
  const Vector y_max = hn::Set(kTag, grid.domain.y_max);
  const Vector x_scale = hn::Set(kTag, grid.x_scale());
  const Vector y_scale = hn::Set(kTag, grid.y_scale());
  const Vector last_x = hn::Set(kTag, static_cast<double>(grid.nx - 1));
  const Vector last_y = hn::Set(kTag, static_cast<double>(grid.ny - 1));
  const Vector stride = hn::Set(kTag, static_cast<double>(grid.ny));
  Vector energy = hn::Zero(kTag);
  for (size_t i = 0; i < count; i += hn::Lanes(kTag)) {
    const Vector px = hn::LoadU(kTag, x + i);
    const Vector py = hn::LoadU(kTag, y + i);
    const auto inside = hn::And(hn::And(hn::Ge(px, x_min), hn::Le(px, x_max)),
                                hn::And(hn::Ge(py, y_min), hn::Le(py, y_max)));
    if (!hn::AllTrue(kTag, inside)) return kNan;
    const Vector column = hn::Floor(hn::Min(hn::Mul(hn::Sub(px, x_min), x_scale), last_x));
    const Vector row = hn::Floor(hn::Min(hn::Mul(hn::Sub(py, y_min), y_scale), last_y));
    hn::StoreU(hn::DemoteTo(kIndexTag, hn::MulAdd(column, stride, row)), kIndexTag, cells + i);
    const Vector sx = hn::LoadU(kTag, dzdx + i);
    const Vector sy = hn::LoadU(kTag, dzdy + i);
    energy = hn::Add(energy, hn::MulAdd(sx, sx, hn::Mul(sy, sy)));
  }
  return hn::GetLane(hn::SumOfLanes(kTag, energy));
}

// Samples at a time: both axes' tables then take 23 kB, within the first-level cache.
constexpr size_t kBlock = 104;
using Row = std::array<double, kBlock>;

// One axis's Bernstein polynomials, as [k][sample]: degree 6, degree 3, and degree 2 times the
// weighted slope along that axis.
struct alignas(64) AxisTable {
  std::array<Row, 7> sextic;
  std::array<Row, 4> cubic;
  std::array<Row, 3> weighted;
};

// Fills the lanes from sample n on, given t, rest = 1 - t and the weighted slope.
HWY_INLINE void tabulate(AxisTable& table, size_t n, Vector t, Vector rest, Vector slope) {
  const auto put = [n](Row& row, Vector a, Vector b) HWY_ATTR {
    const Vector product = hn::Mul(a, b);
    hn::Store(product, kTag, &row[n]);
    return product;
  };
  const Vector low = hn::Mul(rest, rest);
  const Vector high = hn::Mul(t, t);
  put(table.weighted[0], slope, low);
  put(table.weighted[1], slope, hn::Mul(rest, t));
  put(table.weighted[2], slope, high);
  const Vector c0 = put(table.cubic[0], low, rest);
  const Vector c1 = put(table.cubic[1], low, t);
  const Vector c2 = put(table.cubic[2], high, rest);
  const Vector c3 = put(table.cubic[3], high, t);
  put(table.sextic[0], c0, c0);
  put(table.sextic[1], c0, c1);
  put(table.sextic[2], c1, c1);
  put(table.sextic[3], c1, c2);
  put(table.sextic[4], c2, c2);
  put(table.sextic[5], c2, c3);
  put(table.sextic[6], c3, c3);
}

// out[r * Stride + c] += the dot product of a[r] and b[c]. Twelve sums fit in the registers.
template <size_t Rows, size_t Columns, size_t Stride>
HWY_INLINE void add_tile(const Row* a, const Row* b, size_t count, double* out) {
  Vector sums[Rows][Columns];
  for (auto& row : sums) {
    for (Vector& sum : row) sum = hn::Zero(kTag);
  }
  for (size_t n = 0; n < count; n += hn::Lanes(kTag)) {
    for (size_t r = 0; r < Rows; ++r) {
      for (size_t c = 0; c < Columns; ++c) {
        sums[r][c] = hn::MulAdd(hn::Load(kTag, &a[r][n]), hn::Load(kTag, &b[c][n]), sums[r][c]);
      }
    }
  }
  for (size_t r = 0; r < Rows; ++r) {
    for (size_t c = 0; c < Columns; ++c) {
      out[r * Stride + c] += hn::GetLane(hn::SumOfLanes(kTag, sums[r][c]));
    }
  }
}

// out[7 k + l] += the dot product of u[k] and v[l], for k and l from 0 to 6. The 49 sums do not
// fit in the registers, so they are taken as four tiles of twelve round the middle one, (3, 3).
HWY_INLINE void add_products(const Row* u, const Row* v, size_t count, double* out) {
  add_tile<3, 4, 7>(u, v, count, out);
  add_tile<4, 3, 7>(u, v + 4, count, out + 4);
  add_tile<4, 3, 7>(u + 3, v, count, out + 21);
  add_tile<3, 4, 7>(u + 4, v + 3, count, out + 31);
  add_tile<1, 1, 7>(u + 3, v + 3, count, out + 24);
}

// The same with a weight on each sample.
void add_weighted_products(const AxisTable& u, const AxisTable& v, const double* weights,
                           size_t count, double* out) {
  alignas(64) std::array<Row, 7> scaled;
  for (size_t n = 0; n < count; n += hn::Lanes(kTag)) {
    const Vector weight = hn::LoadU(kTag, weights + n);
    for (size_t k = 0; k < 7; ++k) {
      hn::Store(hn::Mul(weight, hn::Load(kTag, &u.sextic[k][n])), kTag, &scaled[k][n]);
    }
  }
  add_products(scaled.data(), v.sextic.data(), count, out);
}

void add_cell(const CellSamples& samples, double* moments, double* y_products) {
  AxisTable along_u;
  AxisTable along_v;
  const Vector one = hn::Set(kTag, 1);
  const Vector corner_u = hn::Set(kTag, samples.corner.x);
  const Vector corner_v = hn::Set(kTag, samples.corner.y);
  for (size_t start = 0; start < samples.count; start += kBlock) {
    const size_t count = std::min(kBlock, samples.count - start);
    for (size_t n = 0; n < count; n += hn::Lanes(kTag)) {
      Vector u, v, weighted_x, weighted_y;
      hn::LoadInterleaved4(kTag, &samples.records[start + n].u, u, v, weighted_x, weighted_y);
      // Every moment has a factor in u, so zeroing those drops the lanes past the end.
      const auto present = hn::FirstN(kTag, count - n);
      u = hn::Sub(u, corner_u);
      v = hn::Sub(v, corner_v);
      tabulate(along_u, n, hn::IfThenElseZero(present, u),
               hn::IfThenElseZero(present, hn::Sub(one, u)), weighted_x);
      tabulate(along_v, n, v, hn::Sub(one, v), weighted_y);
    }
    add_tile<3, 4, 4>(along_u.weighted.data(), along_v.cubic.data(), count, moments + kSlopeSumsX);
    add_tile<4, 3, 3>(along_u.cubic.data(), along_v.weighted.data(), count, moments + kSlopeSumsY);
    if (samples.wx == nullptr) {
      add_products(along_u.sextic.data(), along_v.sextic.data(), count, moments + kProducts);
      continue;
    }
    add_weighted_products(along_u, along_v, samples.wx + start, count, moments + kProducts);
    if (y_products != nullptr) {
      add_weighted_products(along_u, along_v, samples.wy + start, count, y_products);
    }
  }
}

}  // namespace sagfit::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sagfit::detail {

HWY_EXPORT(locate);
HWY_EXPORT(add_cell);

double locate_samples(const CellGrid& grid, const double* x, const double* y, const double* dzdx,
                      const double* dzdy, std::size_t count, std::int32_t* cells) {
  return HWY_DYNAMIC_DISPATCH(locate)(grid, x, y, dzdx, dzdy, count, cells);
}

void add_cell_moments(const CellSamples& samples, double* moments, double* y_products) {
  HWY_DYNAMIC_DISPATCH(add_cell)(samples, moments, y_products);
}

}  // namespace sagfit::detail
#endif
