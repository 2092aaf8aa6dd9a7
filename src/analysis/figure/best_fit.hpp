#pragma once

#include <array>
#include <span>

#include "analysis/figure/aperture_sampling.hpp"

namespace sagfit::detail {

/// A conic of revolution about an axis along z, written as the quadric
///   c (u^2 + v^2) + e w^2 + 2 (a u + b v + d) = 2 w
/// in coordinates (u, v, w) that are centred and scaled to the aperture. Unlike the vertex form it
/// stays well conditioned for planes, tilted planes and off-axis parts.
class Quadric {
 public:
  /// The least squares in sag. For a sphere, e = c.
  static Quadric fit(std::span<const FigurePoint> points, bool is_sphere);

  /// Height and slopes.
  SurfacePoint at(double x, double y) const;
  BestFit describe(std::span<const FigurePoint> points) const;

 private:
  static Quadric plane_through(std::span<const FigurePoint> points, bool is_sphere);
  SurfacePoint evaluate(double x, double y) const;
  double mean_square(std::span<const FigurePoint> points) const;
  Quadric improved(std::span<const FigurePoint> points, bool from_data) const;

  Vec3 origin_;
  double scale_ = 1;
  bool is_sphere_ = true;
  std::array<double, 5> p_{};  // a, b, d, c, e
};

}  // namespace sagfit::detail
