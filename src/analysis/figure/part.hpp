#pragma once

#include "analysis/figure/aperture_sampling.hpp"

namespace sagfit::detail {

/// The distance between neighbouring samples, or for a surface that was not fitted, between knots.
double sample_spacing(const Reconstruction& result);

/// How far inside a round part's rim its outermost samples may lie.
double rim_gap(const Reconstruction& result);

/// A surface where it is analysed: within both its measured and its clear aperture.
class Part {
 public:
  /// `result` must outlive this.
  Part(const Reconstruction& result, const AnalysisOptions& options);

  const Reconstruction& result() const { return result_; }
  const std::string& unit() const { return result_.unit; }
  /// The surface at the points of a quadrature rule, and at a few of them.
  const Figure& points() const { return points_; }
  const Figure& few_points() const { return few_; }
  double area() const { return area_; }
  /// A round clear aperture, or else the smallest circle round the measured one.
  const Circle& circle() const { return circle_; }
  const Domain& box() const { return box_; }
  bool has_clear_aperture() const { return clear_area_ > 0; }
  /// What was measured, within any clear rectangle.
  const Aperture& measured() const { return measured_; }
  /// The share of the clear aperture that the data cover; 1 if there is none.
  double covered_share() const;

  bool contains(double x, double y) const;
  FigurePoint at(double x, double y) const;
  /// The rms of the heights' standard deviations; NaN if that is unknown.
  double rms_sigma() const;

 private:
  const Reconstruction& result_;
  Aperture measured_;
  bool is_round_;
  double inner_radius_, clear_area_ = 0;
  Circle circle_;
  Domain box_;
  Figure points_, few_;
  double area_ = 0;
};

}  // namespace sagfit::detail
