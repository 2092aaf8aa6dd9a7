#pragma once

#include <optional>

#include "fit/base/radial_profile.hpp"
#include "sagfit/fit.hpp"

namespace sagfit::detail {

/// Higher degrees run wild at the rim, and the spline does better on what would need them.
inline constexpr int kHighestDegree = 16;

/// Which terms a base has.
struct BaseForm {
  bool has_nominal = false;
  /// Those of a RadialProfile: 1 is a conic. None with a nominal.
  int radial_terms = 0;
  int degree = 0;

  /// Without the constant.
  std::size_t polynomial_terms() const {
    return static_cast<std::size_t>(degree * (degree + 3) / 2);
  }
  /// The vertex, and with a conic its kappa.
  std::size_t nonlinear_terms() const { return has_nominal ? 2 : radial_terms > 0 ? 3 : 0; }
  double parameters() const {
    return static_cast<double>(polynomial_terms() + nonlinear_terms()) + radial_terms;
  }
  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads the defaulted comparison
  auto operator<=>(const BaseForm&) const = default;
};

/// Legendre's polynomials up to the degree `count`, at an offset into a range of this size.
struct Legendre {
  std::array<double, kHighestDegree + 1> value{1}, slope{};
  Legendre(double offset, double size, int count) {
    const double t = 2 * offset / size - 1;
    for (int k = 0; k < count; ++k) {
      value[k + 1] =
          ((2 * k + 1) * t * value[k] - (k > 0 ? k * value[k - 1] : 0)) * (1.0 / (k + 1));
      slope[k + 1] = t * slope[k] + (k + 1) * value[k] * (2 / size);
    }
  }
};

/// Products of Legendre polynomials over a box, in order of their total degree, from 1.
/// Calls visit(index, height, dzdx, dzdy).
template <class Visit>
void for_each_legendre(const Domain& box, int degree, Vec2 point, Visit visit) {
  const Legendre x(point.x - box.x_min, box.width(), degree);
  const Legendre y(point.y - box.y_min, box.height(), degree);
  std::size_t index = 0;
  for (int total = 1; total <= degree; ++total) {
    for (int i = 0, j = total; j >= 0; ++i, --j) {
      visit(index++, x.value[i] * y.value[j], x.slope[i] * y.value[j], x.value[i] * y.slope[j]);
    }
  }
}

/// A closed form that a fit is smoothed towards.
struct BaseShape {
  BaseForm form;
  /// What a fit varies nonlinearly: the vertex in units of the box, and the conic's steepness.
  std::array<double, 3> pose{};
  Domain box{};
  Vec2 vertex{};
  std::optional<RadialProfile> radial{};
  /// What a nominal has beyond the conic that `radial` then holds.
  std::optional<Shape> nominal_rest{};
  std::vector<double> polynomial{};
  double residual_sum = 0;
  /// The variance that noise would give its slopes all over the outline, as a number of parameters.
  /// On an even spread of samples it is about their own number.
  double leverage = 0;

  /// Height and slopes, with an arbitrary piston.
  SurfacePoint at(Vec2 point) const;
  Base describe() const;
};

}  // namespace sagfit::detail
