#pragma once

#include <optional>
#include <utility>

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

/// Legendre's polynomials up to the degree `count`, at an offset into a range of this size. The
/// entries beyond that are not set.
struct Legendre {
  std::array<double, kHighestDegree + 1> value, slope;

  Legendre(double offset, double size, int count) {
    static constexpr auto kRatios = [] {
      std::array<double, kHighestDegree> ratios{};
      for (int k = 0; k < kHighestDegree; ++k) ratios[k] = k / (k + 1.0);
      return ratios;
    }();
    const double scale = 2 / size, t = offset * scale - 1;
    double last = 0, own = value[0] = 1, rise = slope[0] = 0, factor = scale;
    for (int k = 0; k < count; ++k, factor += scale) {
      slope[k + 1] = rise = t * rise + factor * own;
      last = std::exchange(own, (1 + kRatios[k]) * t * own - kRatios[k] * last);
      value[k + 1] = own;
    }
  }
};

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
  /// Of products of Legendre polynomials over the box: by total degree from 1, and then by that in
  /// x.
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
