#pragma once

#include <memory>

#include "fit/base/base_shape.hpp"
#include "fit/samples/samples.hpp"
#include "linalg/dense/orthogonal_columns.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {

/// From one even power to the next. A sphere with a rim of 45 degrees has about 6.
inline constexpr double kFallOfTerms = 5;

/// Where a base must exist, and what it may start from. All fits of one set of samples share it.
struct BaseSetting {
  Outline outline;
  std::size_t samples;
  std::optional<Shape> nominal;
  /// As in SampleSet.
  double height_scale = 0;
};

/// A grid inside the outline, about `step` apart, and the points where its lines meet the outline.
std::vector<Vec2> points_within(const Outline& outline, Vec2 step);

/// Least squares for base shapes on one set of slopes or heights, by variable projection: the
/// polynomial and the radial terms are linear, and Levenberg-Marquardt moves only the pose.
class BaseRegression {
 public:
  BaseRegression(const SampleCopy& samples, std::shared_ptr<const BaseSetting> setting);

  /// The residual sum is infinite if the form does not exist at the samples.
  BaseShape fit(BaseForm form, std::array<double, 3> start);
  /// The form of an earlier base, from its pose.
  BaseShape fit_like(const Base& base);
  /// A pose for a conic, from the sphere whose normals are nearest those measured.
  std::array<double, 3> conic_start() const;

  /// Samples on few lines cannot see a polynomial's higher powers across them. This is the weighted
  /// sum of squared slopes that those would have between the lines, if each were a fair part of the
  /// term two powers below.
  double unseen_squares(const BaseShape& shape);

  /// A polynomial's fit is a sum of shapes, each times the product of its probe with the slopes,
  /// which come in pairs.
  struct LinearTerm {
    BaseShape shape;
    std::vector<double> probe;
  };
  std::vector<LinearTerm> linear_terms(int degree);

  std::vector<Vec2> points() const;
  double equations() const { return equations_; }
  /// The residual sum that is only rounding.
  double rounding() const;

 private:
  struct Trial;
  bool has_heights() const { return setting_->height_scale != 0; }
  /// Takes the piston out of a column of heights.
  std::vector<double> levelled(std::vector<double> column) const;
  std::vector<double> sphere_of_heights() const;
  std::vector<double> sphere_of_slopes() const;
  void extend_polynomials(int degree);
  BaseShape posed(BaseForm form, std::array<double, 3> pose) const;
  std::vector<double> weighted_slopes(const BaseShape& shape) const;
  /// dg/dq of each radial term at the first points, and the weighted slopes of such a dg/dq. For
  /// heights, g itself.
  std::vector<std::vector<double>> radial_terms(const BaseShape& shape, std::size_t points) const;
  std::vector<double> radial_column(Vec2 vertex, std::span<const double> rates) const;
  Trial solve_linear(BaseForm form, std::array<double, 3> pose) const;
  std::vector<std::vector<double>> jacobian(const Trial& trial) const;

  // After the measured ones come points all over the outline, which are not fitted.
  SampleCopy samples_;
  std::size_t measured_;
  double most_steepness_;
  std::shared_ptr<const BaseSetting> setting_;
  // Two rows for each sample; the slopes only of the measured ones.
  std::vector<double> root_weights_, slopes_;
  double equations_ = 0;
  std::vector<Legendre> along_x_, along_y_;
  int degree_ = 0;
  OrthogonalColumns polynomials_;
};

}  // namespace sagfit::detail
