#include "optics/spline_intersection.hpp"

#include <algorithm>

#include "basis/gram.hpp"
#include "optics/vectors.hpp"
#include "support/fail.hpp"
#include "support/wide_vectors.hpp"
#include "surface/pieces.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// A spline lies within the range of its coefficients, and so does each derivative.
double derivative_bound(const Bicubic& spline, size_t order_x, size_t order_y) {
  std::vector<double> c = spline.coefficients;
  const size_t stride = spline.basis.y.size();
  const size_t nx = spline.basis.x.size() - order_x;
  for (size_t step = 0; step < order_x; ++step) {
    const auto factors = difference_factors(spline.basis.x.knots(), step);
    for (size_t i = 0; i < factors.size() * stride; ++i)
      c[i] = factors[i / stride] * (c[i + stride] - c[i]);
  }
  for (size_t step = 0; step < order_y; ++step) {
    const auto factors = difference_factors(spline.basis.y.knots(), step);
    for (size_t row = 0; row < nx * stride; row += stride) {
      for (size_t j = 0; j < factors.size(); ++j)
        c[row + j] = factors[j] * (c[row + j + 1] - c[row + j]);
    }
  }
  double largest = 0;
  for (size_t row = 0; row < nx * stride; row += stride) {
    for (size_t j = 0; j + order_y < stride; ++j) largest = std::max(largest, std::abs(c[row + j]));
  }
  return largest;
}

void clip(double start, double direction, double low, double high, double& near, double& far) {
  if (direction == 0) {
    if (start < low || start > high) far = -kInfinity;
    return;
  }
  const double scale = 1 / direction;
  near = std::max(near, ((direction > 0 ? low : high) - start) * scale);
  far = std::min(far, ((direction > 0 ? high : low) - start) * scale);
}

// The height of a ray above the surface, and its rate along the ray.
struct Gap {
  double height, rate;
  Vec2 slope;

  Gap(const Surface& surface, const Ray& ray, double t) : height(), rate() {
    const Vec3 p = ray.position + t * ray.direction;
    double z = 0;
    spline_of(surface).slopes(&p.x, &p.y, 1, &z, &slope.x, &slope.y);
    height = p.z - z;
    rate = ray.direction.z - slope.x * ray.direction.x - slope.y * ray.direction.y;
  }
};

// Through the heights at the middle of the domain and round it.
SurfacePoint nearby_quadratic(const Bicubic& spline) {
  constexpr double kOfSide = 0.35;  // well within a round aperture
  const Domain box = spline.basis.domain();
  const double dx = kOfSide * box.width(), dy = kOfSide * box.height();
  const auto z = [&](double u, double v) {
    return spline.height({box.centre().x + u * dx, box.centre().y + v * dy});
  };
  return {z(0, 0),
          (z(1, 0) - z(-1, 0)) / (2 * dx),
          (z(0, 1) - z(0, -1)) / (2 * dy),
          (z(1, 0) + z(-1, 0) - 2 * z(0, 0)) / (dx * dx),
          (z(0.5, 0.5) + z(-0.5, -0.5) - z(0.5, -0.5) - z(-0.5, 0.5)) / (dx * dy),
          (z(0, 1) + z(0, -1) - 2 * z(0, 0)) / (dy * dy)};
}

}  // namespace

SplineIntersector::SplineIntersector(Surface surface, double margin)
    : surface_(std::move(surface)),
      box_(surface_.domain()),
      margin_(margin),
      centre_(nearby_quadratic(spline_of(surface_))) {
  const Bicubic& spline = spline_of(surface_);
  const auto [low, high] =
      std::minmax_element(spline.coefficients.begin(), spline.coefficients.end());
  bound_ = {0,
            derivative_bound(spline, 1, 0),
            derivative_bound(spline, 0, 1),
            derivative_bound(spline, 2, 0),
            derivative_bound(spline, 1, 1),
            derivative_bound(spline, 0, 2)};
  const double reach_x = std::max(std::abs(box_.x_min), std::abs(box_.x_max));
  const double reach_y = std::max(std::abs(box_.y_min), std::abs(box_.y_max));
  constexpr double kRounding = 4e-15;  // of a sum of 16 products
  tolerance_ = kRounding * (std::abs(*low) + std::abs(*high) + reach_x * (1 + bound_.dzdx) +
                            reach_y * (1 + bound_.dzdy));
  constexpr double kEdgeSlack = 1e-12;  // the rounding of a long path through a system
  // A ray aimed at the very edge must not be lost to rounding.
  const double slack = kEdgeSlack * (reach_x + reach_y);
  box_ = {box_.x_min - slack, box_.x_max + slack, box_.y_min - slack, box_.y_max + slack};
  z_min_ = *low - slack - tolerance_;
  z_max_ = *high + slack + tolerance_;
}

// Newton's method inside a shrinking bracket, where the gap is monotonic.
std::optional<Hit> SplineIntersector::only_crossing(const Ray& ray, double near, double far,
                                                    bool beyond) const {
  const double first = near;
  const double last = far;
  double t = beyond ? std::clamp(0.0, near, far) : std::midpoint(near, far);
  constexpr int kMostPasses = 200;  // halving alone would need under 64
  for (int pass = 0; pass < kMostPasses; ++pass) {
    const Gap gap(surface_, ray, t);
    if (std::abs(gap.height) <= tolerance_) return Hit{t, gap.slope};
    const bool is_ahead = (gap.height < 0) == (ray.direction.z > 0);
    if (t == (is_ahead ? last : first)) break;
    (is_ahead ? near : far) = t;
    const double next = std::clamp(t - gap.height / gap.rate, first, last);
    const bool is_untried_end = (next == first && near == first && is_ahead == (t < first)) ||
                                (next == last && far == last && is_ahead);
    t = (next > near && next < far) || is_untried_end ? next : std::midpoint(near, far);
  }
  return std::nullopt;
}

// Each step goes as far as the bound on curvature, or on slope, proves that there is no crossing,
// so none is skipped. Near a crossing the steps become Newton's.
std::optional<Hit> SplineIntersector::first_crossing(const Ray& ray, double near,
                                                     double far) const {
  const Vec3 d = ray.direction;
  const double bend = bound_.d2zdx2 * d.x * d.x + 2 * bound_.d2zdxdy * std::abs(d.x * d.y) +
                      bound_.d2zdy2 * d.y * d.y;
  const double fastest = std::abs(d.z) + bound_.dzdx * std::abs(d.x) + bound_.dzdy * std::abs(d.y);
  double side = 0;
  for (double t = near, before = near; t <= far;) {
    const Gap gap(surface_, ray, t);
    if (std::abs(gap.height) <= tolerance_) return Hit{t, gap.slope};
    if (side * gap.height < 0) {     // only a crease in the surface can be stepped over
      constexpr int kHalvings = 64;  // exhaust a double
      for (int pass = 0; pass < kHalvings; ++pass) {
        const double middle = std::midpoint(before, t);
        (side * Gap(surface_, ray, middle).height > 0 ? before : t) = middle;
      }
      return Hit{t, Gap(surface_, ray, t).slope};
    }
    if (t == far) break;
    side = std::copysign(1.0, gap.height);
    const double height = side * gap.height;
    const double closing = -side * gap.rate;
    const double root = std::sqrt(closing * closing + 2 * bend * height);
    const double by_bend = closing > 0 ? 2 * height / (closing + root) : (root - closing) / bend;
    const double step = std::max(by_bend, height / fastest);
    before = t;
    t = std::isnan(step) ? far : std::min(far, std::max(t + step, std::nextafter(t, kInfinity)));
  }
  return std::nullopt;
}

std::optional<Hit> SplineIntersector::intersect(const Ray& ray) const {
  const Vec3 d = ray.direction;
  // Distances are taken from the point nearest the middle, so a distant start costs no digits.
  const Vec3 middle{box_.centre().x, box_.centre().y, (z_min_ + z_max_) / 2};
  const double shift = dot(middle - ray.position, d);
  const Ray local{ray.position + shift * d, d};
  const auto search = [&](double grow) -> std::optional<Hit> {
    const double dx = grow * box_.width();
    const double dy = grow * box_.height();
    const double dz = 4 * (dx * bound_.dzdx + dy * bound_.dzdy);
    constexpr double kBehind = 1e-9;  // a ray that starts on the surface, to rounding, meets it
    double near = -shift - kBehind * (box_.width() + box_.height());
    double far = kInfinity;
    clip(local.position.x, d.x, box_.x_min - dx, box_.x_max + dx, near, far);
    clip(local.position.y, d.y, box_.y_min - dy, box_.y_max + dy, near, far);
    clip(local.position.z, d.z, z_min_ - dz, z_max_ + dz, near, far);
    if (!(near <= far)) return std::nullopt;
    return is_monotonic(d) || grow > 0 ? only_crossing(local, near, far, grow > 0)
                                       : first_crossing(local, near, far);
  };
  std::optional<Hit> hit = search(0);
  if (!hit && margin_ > 0) hit = search(margin_);
  if (hit && is_in_pieces(surface_)) hit = on_pieces(local, hit->distance);
  if (hit) hit->distance += shift;
  return hit;
}

// The smooth fit is close, so a few Newton steps from its crossing do. Once the ray has been on
// both sides they stay between those places, which also ends at the wall of a step.
std::optional<Hit> SplineIntersector::on_pieces(const Ray& ray, double t) const {
  constexpr int kMostSteps = 80;  // halving alone would need under 64
  double above = kNan, below = kNan;
  for (int step = 0; step < kMostSteps; ++step) {
    const Vec3 p = ray.position + t * ray.direction;
    const SurfacePoint at = spline_at(surface_, {p.x, p.y}).at(p.x, p.y);
    const double height = p.z - at.z;
    const bool is_at_seam = step + 1 == kMostSteps && std::abs(height) < seam_height(surface_);
    if (std::abs(height) <= tolerance_ || is_at_seam) return Hit{t, {at.dzdx, at.dzdy}};
    (height > 0 ? above : below) = t;
    t -= height / (ray.direction.z - at.dzdx * ray.direction.x - at.dzdy * ray.direction.y);
    if ((t - above) * (t - below) >= 0) t = std::midpoint(above, below);
  }
  return std::nullopt;
}

bool SplineIntersector::is_monotonic(Vec3 d) const {
  return std::abs(d.z) > bound_.dzdx * std::abs(d.x) + bound_.dzdy * std::abs(d.y);
}

// Plain Newton steps from that quadratic settle most rays. Whatever they leave in doubt goes the
// safe way.
SAGFIT_WIDE_VECTORS void SplineIntersector::settle(const RayPacket& rays, size_t count,
                                                   PacketHits& found) const {
  constexpr int kMostSteps = 7;  // convergence is quadratic, and a lens needs two or three
  PacketHits hits;
  alignas(64) RayPacket::Values x, y, z, sag;
  const SurfacePoint q = centre_;
  const Vec2 middle = box_.centre();
  const double tolerance = tolerance_;
  for (size_t n = 0; n < count; ++n) {
    const auto [start, d] = rays.at(n);
    const double level = (q.z - start.z) / d.z;
    const double u = start.x + level * d.x - middle.x, v = start.y + level * d.y - middle.y;
    const Vec2 bend{q.d2zdx2 * u + q.d2zdxdy * v, q.d2zdxdy * u + q.d2zdy2 * v};
    const double gap = u * (q.dzdx + bend.x / 2) + v * (q.dzdy + bend.y / 2);
    const double rate = d.z - (q.dzdx + bend.x) * d.x - (q.dzdy + bend.y) * d.y;
    const double curve = q.d2zdx2 * d.x * d.x + 2 * q.d2zdxdy * d.x * d.y + q.d2zdy2 * d.y * d.y;
    const double t = level + gap * rate / (rate * rate - gap * curve / 2);  // Halley's step
    hits.distance[n] = t;
    x[n] = start.x + t * d.x;
    y[n] = start.y + t * d.y;
    z[n] = start.z + t * d.z;
  }
  for (int step = 0;; ++step) {
    spline_of(surface_).slopes(x.data(), y.data(), count, sag.data(), hits.dzdx.data(),
                               hits.dzdy.data());
    std::int64_t moving = 0;
    for (size_t n = 0; n < count; ++n) moving += std::abs(sag[n] - z[n]) > tolerance ? 1 : 0;
    if (step == kMostSteps || moving == 0) break;
    for (size_t n = 0; n < count; ++n) {
      const double gap = std::abs(sag[n] - z[n]) > tolerance ? sag[n] - z[n] : 0;
      const double advance =
          gap / (rays.dz[n] - hits.dzdx[n] * rays.dx[n] - hits.dzdy[n] * rays.dy[n]);
      hits.distance[n] += advance;
      x[n] += advance * rays.dx[n];
      y[n] += advance * rays.dy[n];
      z[n] += advance * rays.dz[n];
    }
  }
  const Domain box = box_;
  for (size_t n = 0; n < count; ++n) {
    const double inside = std::min(std::min(x[n] - box.x_min, box.x_max - x[n]),
                                   std::min(y[n] - box.y_min, box.y_max - y[n]));
    const bool is_sure =
        std::abs(sag[n] - z[n]) <= tolerance && hits.distance[n] > 0 && inside >= 0;
    const bool is_only = is_monotonic({rays.dx[n], rays.dy[n], rays.dz[n]});
    hits.distance[n] = is_sure && is_only ? hits.distance[n] : kNan;
  }
  for (const auto part : {&PacketHits::distance, &PacketHits::dzdx, &PacketHits::dzdy})
    std::copy_n((hits.*part).begin(), count, (found.*part).begin());
}

void SplineIntersector::intersect(const RayPacket& rays, size_t count, PacketHits& hits) const {
  if (is_in_pieces(surface_)) {
    std::fill_n(hits.distance.begin(), count, kNan);
    hits.dzdx = hits.dzdy = {};
  } else {
    settle(rays, count, hits);
  }
  for (size_t n = 0; n < count; ++n) {
    if (std::isnan(hits.distance[n]) && !std::isnan(rays.x[n])) hits.set(n, intersect(rays.at(n)));
  }
}

}  // namespace sagfit::detail
