#include "analysis/figure/best_fit.hpp"

#include <cmath>

#include "linalg/dense/dense.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

enum Parameter : std::size_t { kA, kB, kD, kC, kE };

}  // namespace

inline SurfacePoint Quadric::evaluate(double x, double y) const {
  const double per_scale = 1 / scale_;
  const double u = (x - origin_.x) * per_scale;
  const double v = (y - origin_.y) * per_scale;
  const double f = p_[kC] * (u * u + v * v) + 2 * (p_[kA] * u + p_[kB] * v + p_[kD]);
  const double root = std::sqrt(1 - p_[kE] * f);
  return {origin_.z + scale_ * f / (1 + root), (p_[kC] * u + p_[kA]) / root,
          (p_[kC] * v + p_[kB]) / root};
}

SurfacePoint Quadric::at(double x, double y) const {
  return evaluate(x, y);
}

double Quadric::mean_square(std::span<const FigurePoint> points) const {
  Vec2 total;
  const auto add = [&](std::span<const FigurePoint> some, Vec2& sums) {
    for (const FigurePoint& p : some)
      sums = {sums.x + p.area * square(p.z - evaluate(p.x, p.y).z), sums.y + p.area};
  };
  for (const Vec2 part : for_each_stretch(points, total, add))
    total = {total.x + part.x, total.y + part.y};
  return total.x / total.y;
}

// A Gauss-Newton step. Taken about the data, it is the linear fit of the quadric's equation.
Quadric Quadric::improved(std::span<const FigurePoint> points, bool from_data) const {
  const double per_scale = 1 / scale_;
  const auto add_row = [&](const FigurePoint& p, LeastSquares& problem) {
    const double u = (p.x - origin_.x) * per_scale;
    const double v = (p.y - origin_.y) * per_scale;
    const double measured = (p.z - origin_.z) * per_scale;
    const double w = from_data ? measured : (evaluate(p.x, p.y).z - origin_.z) * per_scale;
    const double gain = 1 / (1 - p_[kE] * w);
    const double radial = (u * u + v * v + (is_sphere_ ? w * w : 0)) / 2;
    problem.add(std::array{u * gain, v * gain, gain, radial * gain, w * w / 2 * gain},
                from_data ? measured : measured - w, p.area * square(per_scale));
  };
  Quadric next = *this;
  add_scaled(next.p_, 1, regress_on(points, is_sphere_ ? 4 : 5, add_row).solve());
  if (is_sphere_) next.p_[kE] = next.p_[kC];
  return next;
}

Quadric Quadric::plane_through(std::span<const FigurePoint> points, bool is_sphere) {
  Quadric plane;
  plane.is_sphere_ = is_sphere;
  double area = 0;
  Vec3 sum;
  for (const FigurePoint& p : points) {
    area += p.area;
    sum = {sum.x + p.x * p.area, sum.y + p.y * p.area, sum.z + p.z * p.area};
  }
  plane.origin_ = {sum.x / area, sum.y / area, sum.z / area};
  plane.scale_ = std::sqrt(area);
  return plane;
}

Quadric Quadric::fit(std::span<const FigurePoint> points, bool is_sphere) {
  // Of many points, most of the passes are made on a part.
  constexpr std::size_t kManyPoints = 300000, kPart = 50000;
  const bool has_many = points.size() > kManyPoints;
  Quadric best =
      has_many ? fit(thinned(points, kPart), is_sphere) : plane_through(points, is_sphere);
  double least = best.mean_square(points);
  if (std::isnan(least)) {  // it ends just short of the rim
    best = plane_through(points, is_sphere);
    least = best.mean_square(points);
  } else if (!has_many) {
    const Quadric linear = best.improved(points, true);
    if (const double left = linear.mean_square(points); left < least) {
      best = linear;
      least = left;
    }
  }
  constexpr int kMostPasses = 40;    // a conic needs five, and a saddle gains little from more
  constexpr int kMostHalvings = 12;  // a step 4000 times too long has no useful direction
  constexpr double kSettled = 1e-9;  // of the mean square: near the rounding of its sum
  for (int pass = 0; pass < kMostPasses; ++pass) {
    Quadric next = best.improved(points, false);
    double reached = next.mean_square(points);
    for (int halvings = 0; halvings < kMostHalvings && !(reached < (1 + kSettled) * least);
         ++halvings) {
      for (std::size_t k = 0; k < next.p_.size(); ++k) next.p_[k] = (next.p_[k] + best.p_[k]) / 2;
      reached = next.mean_square(points);
    }
    if (!(reached < least)) break;
    best = next;
    if (reached > (1 - kSettled) * least) break;
    least = reached;
  }
  return best;
}

BestFit Quadric::describe(std::span<const FigurePoint> points) const {
  const double rms = std::sqrt(mean_square(points));
  const double c = p_[kC];
  constexpr double kFlat = 1e-13;  // a sag of this share of the size is rounding
  if (std::abs(c) < kFlat * (1 + std::abs(origin_.z) / scale_))
    return {kInfinity, is_sphere_ ? 0 : kNan, {kNan, kNan, kNan}, rms};
  const double f = 2 * p_[kD] - (square(p_[kA]) + square(p_[kB])) / c;  // on the axis
  const double root = std::sqrt(1 - p_[kE] * f);
  return {scale_ * root / c,
          p_[kE] / c - 1,
          {origin_.x - scale_ * p_[kA] / c, origin_.y - scale_ * p_[kB] / c,
           origin_.z + scale_ * f / (1 + root)},
          rms};
}

}  // namespace sagfit::detail
