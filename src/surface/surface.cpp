#include "sagfit/surface.hpp"

#include <algorithm>
#include <cmath>

#include "support/fail.hpp"
#include "support/parallel.hpp"
#include "surface/pieces.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;
constexpr size_t kBlock = 256;
constexpr size_t kPointsPerThread = 20000;  // about 0.2 ms, which repays a thread

Bicubic checked_spline(std::vector<double> knots_x, std::vector<double> knots_y,
                       std::vector<double> coefficients) {
  check_knots("knots_x", knots_x, 3);
  check_knots("knots_y", knots_y, 3);
  require_length("coefficients", coefficients.size(), (knots_x.size() - 4) * (knots_y.size() - 4));
  return {{CubicBasis(std::move(knots_x)), CubicBasis(std::move(knots_y))},
          std::move(coefficients)};
}

Vec3 unit_normal(double dzdx, double dzdy) {
  const double scale = 1 / std::sqrt(1 + dzdx * dzdx + dzdy * dzdy);
  return {-dzdx * scale, -dzdy * scale, scale};
}

void check_sizes(const SurfaceValues& v, size_t count) {
  for (const size_t size : {v.z.size(), v.dzdx.size(), v.dzdy.size(), v.d2zdx2.size(),
                            v.d2zdxdy.size(), v.d2zdy2.size(), v.normal.size()}) {
    if (size > 0) require_length("an output array", size, count);
  }
}

// `point_at` gives the coordinates of each result.
template <class PointAt>
void evaluate_all(const Surface& surface, size_t count, const SurfaceValues& out, int threads,
                  PointAt point_at) {
  check_sizes(out, count);
  const Domain domain = surface.domain();
  const bool wants_second = !out.d2zdx2.empty() || !out.d2zdxdy.empty() || !out.d2zdy2.empty();
  const bool has_pieces = is_in_pieces(surface);
  const auto store = [](std::span<double> target, size_t i, double value) {
    if (!target.empty()) target[i] = value;
  };
  for_each_slice(
      count, slice_count(count, kPointsPerThread, threads), [&](size_t, size_t begin, size_t end) {
        std::array<double, kBlock> x, y, z, dzdx, dzdy;
        for (size_t start = begin; start < end; start += kBlock) {
          const size_t size = std::min(kBlock, end - start);
          for (size_t n = 0; n < size; ++n) {
            const Vec2 point = point_at(start + n);
            const bool inside = domain.contains(point.x, point.y);
            x[n] = inside ? point.x : kNan;
            y[n] = inside ? point.y : kNan;
          }
          spline_of(surface).slopes(x.data(), y.data(), size, z.data(), dzdx.data(), dzdy.data());
          for (size_t n = 0; has_pieces && n < size; ++n)
            spline_at(surface, {x[n], y[n]}).slopes(&x[n], &y[n], 1, &z[n], &dzdx[n], &dzdy[n]);
          for (size_t n = 0, i = start; n < size; ++n, ++i) {
            store(out.z, i, z[n]);
            store(out.dzdx, i, dzdx[n]);
            store(out.dzdy, i, dzdy[n]);
            if (!out.normal.empty()) out.normal[i] = unit_normal(dzdx[n], dzdy[n]);
            if (!wants_second) continue;
            const SurfacePoint point = surface.at(x[n], y[n]);
            store(out.d2zdx2, i, point.d2zdx2);
            store(out.d2zdxdy, i, point.d2zdxdy);
            store(out.d2zdy2, i, point.d2zdy2);
          }
        }
      });
}

Curve section(const char* name, double at, const CubicBasis& across, size_t across_stride,
              const CubicBasis& along, size_t along_stride, std::span<const double> coefficients) {
  if (!(at >= across.low() && at <= across.high())) {
    fail("the section at {} = {} lies outside the domain, {} to {}", name, at, across.low(),
         across.high());
  }
  const size_t span = across.span_of(at);
  const Four weights = across.piece(span).at<0>(at);
  std::vector<double> points(along.size());
  for (size_t n = 0; n < points.size(); ++n) {
    for (size_t k = 0; k < 4; ++k) {
      points[n] += weights[k] * coefficients[(span + k) * across_stride + n * along_stride];
    }
  }
  return {3, {along.knots().begin(), along.knots().end()}, std::move(points), 1};
}

}  // namespace

Surface::Surface(Bicubic spline, std::shared_ptr<const Pieces> pieces)
    : data_(std::make_shared<const Bicubic>(std::move(spline))), pieces_(std::move(pieces)) {
  if (!all_finite(data_->coefficients)) fail("a coefficient of the surface is not finite");
}

Surface::Surface(std::vector<double> knots_x, std::vector<double> knots_y,
                 std::vector<double> coefficients)
    : Surface(checked_spline(std::move(knots_x), std::move(knots_y), std::move(coefficients))) {}

Domain Surface::domain() const {
  return data_->basis.domain();
}
std::span<const double> Surface::knots_x() const {
  return data_->basis.x.knots();
}
std::span<const double> Surface::knots_y() const {
  return data_->basis.y.knots();
}
std::span<const double> Surface::coefficients() const {
  return data_->coefficients;
}

double Surface::height(double x, double y) const {
  if (!domain().contains(x, y)) return kNan;
  return (pieces_ ? spline_at(*this, {x, y}) : *data_).height({x, y});
}

SurfacePoint Surface::at(double x, double y) const {
  return (pieces_ ? spline_at(*this, {x, y}) : *data_).at(domain().contains(x, y) ? x : kNan, y);
}

Vec2 Surface::gradient(double x, double y) const {
  const SurfacePoint point = at(x, y);
  return {point.dzdx, point.dzdy};
}

Vec3 Surface::normal(double x, double y) const {
  const Vec2 slope = gradient(x, y);
  return unit_normal(slope.x, slope.y);
}

void Surface::evaluate(std::span<const double> x, std::span<const double> y,
                       const SurfaceValues& values, int threads) const {
  require_length("y", y.size(), x.size());
  evaluate_all(*this, x.size(), values, threads, [&](size_t i) { return Vec2{x[i], y[i]}; });
}

void Surface::evaluate_grid(std::span<const double> x, std::span<const double> y,
                            const SurfaceValues& values, int threads) const {
  evaluate_all(*this, x.size() * y.size(), values, threads, [&](size_t i) {
    return Vec2{x[i % x.size()], y[i / x.size()]};
  });
}

Curve Surface::section_at_x(double x) const {
  const TensorBasis& basis = data_->basis;
  return section("x", x, basis.x, basis.y.size(), basis.y, 1, data_->coefficients);
}

Curve Surface::section_at_y(double y) const {
  const TensorBasis& basis = data_->basis;
  return section("y", y, basis.y, 1, basis.x, basis.y.size(), data_->coefficients);
}

}  // namespace sagfit
