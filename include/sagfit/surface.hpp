#pragma once

#include <memory>
#include <span>
#include <vector>

#include "sagfit/curve.hpp"
#include "sagfit/geometry.hpp"

namespace sagfit {

namespace detail {
struct Bicubic;
struct Pieces;
}  // namespace detail

/// Height and derivatives at one point.
struct SurfacePoint {
  double z = 0, dzdx = 0, dzdy = 0, d2zdx2 = 0, d2zdxdy = 0, d2zdy2 = 0;
};

/// Where a batch of results goes. Leave empty what you do not need.
struct SurfaceValues {
  std::span<double> z{}, dzdx{}, dzdy{}, d2zdx2{}, d2zdxdy{}, d2zdy2{};
  std::span<Vec3> normal{};
};

/// An immutable bicubic B-spline z(x, y). Copies are cheap, and any number of threads may use one.
/// Every result outside the domain is NaN. If it was fitted in pieces, heights and derivatives are
/// those of the piece that owns the point, and the knots, coefficients and sections are those of
/// one smooth fit.
class Surface {
 public:
  /// Full clamped knot vectors, and coefficients with the y index running fastest.
  Surface(std::vector<double> knots_x, std::vector<double> knots_y,
          std::vector<double> coefficients);

  Domain domain() const;
  std::span<const double> knots_x() const;
  std::span<const double> knots_y() const;
  std::span<const double> coefficients() const;

  double height(double x, double y) const;
  Vec2 gradient(double x, double y) const;
  /// The unit vector along (-dz/dx, -dz/dy, 1).
  Vec3 normal(double x, double y) const;
  SurfacePoint at(double x, double y) const;

  /// At the points (x[i], y[i]). `threads` = 0 uses all cores.
  void evaluate(std::span<const double> x, std::span<const double> y, const SurfaceValues& values,
                int threads = 0) const;
  /// On a grid: one row for each y, with x running fastest.
  void evaluate_grid(std::span<const double> x, std::span<const double> y,
                     const SurfaceValues& values, int threads = 0) const;

  /// The exact height along y at a fixed x, and along x at a fixed y.
  Curve section_at_x(double x) const;
  Curve section_at_y(double y) const;

 private:
  friend struct detail::Access;
  explicit Surface(detail::Bicubic spline, std::shared_ptr<const detail::Pieces> pieces = {});
  std::shared_ptr<const detail::Bicubic> data_;
  std::shared_ptr<const detail::Pieces> pieces_;
};

/// The surface through a rectilinear grid of heights: one row for each y, with x running fastest.
/// Each axis may ascend or descend. The ends cannot be `tangent` or `closed`.
Surface interpolate_grid(std::span<const double> x, std::span<const double> y,
                         std::span<const double> z, Ends ends = Ends::not_a_knot);

}  // namespace sagfit
