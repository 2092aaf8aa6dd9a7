#pragma once

#include <memory>

#include "fit/base/base_shape.hpp"
#include "fit/samples/samples.hpp"
#include "linalg/dense/orthogonal_columns.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {

/// Where a base must exist, and what it may start from. All fits of one set of samples share it.
struct BaseSetting {
  std::vector<Vec2> points;
  std::optional<Shape> nominal;
  Outline outline{points};
};

/// Least squares for base shapes on one set of slopes, by variable projection: the polynomial and
/// the radial terms are linear, and Levenberg-Marquardt moves only the pose.
class BaseRegression {
 public:
  BaseRegression(SampleCopy samples, std::shared_ptr<const BaseSetting> setting);

  /// The residual sum is infinite if the form does not exist at the samples.
  BaseShape fit(BaseForm form, std::array<double, 3> start);
  /// The form of an earlier base, from its pose.
  BaseShape fit_like(const Base& base);
  /// A pose for a conic, from the sphere whose normals are nearest those measured.
  std::array<double, 3> conic_start() const;

  const SampleCopy& samples() const { return samples_; }
  double equations() const { return equations_; }
  double energy() const;

 private:
  struct Trial;
  void extend_polynomials(int degree);
  BaseShape posed(BaseForm form, std::array<double, 3> pose) const;
  std::vector<double> weighted_slopes(const BaseShape& shape) const;
  Trial solve_linear(BaseForm form, std::array<double, 3> pose) const;
  std::vector<std::vector<double>> jacobian(const Trial& trial) const;

  SampleCopy samples_;
  std::shared_ptr<const BaseSetting> setting_;
  // Two rows for each sample.
  std::vector<double> root_weights_, slopes_;
  double equations_ = 0;
  OrthogonalColumns polynomials_;
};

}  // namespace sagfit::detail
