#pragma once

#include <string>
#include <variant>
#include <vector>

#include "sagfit/surface.hpp"

namespace sagfit {

/// One term of an XY polynomial: coefficient * x^x_power * y^y_power.
struct Monomial {
  int x_power = 0, y_power = 0;
  double coefficient = 0;
};

/// A sag in closed form: a conic, plus even asphere terms, plus an XY polynomial.
/// The default is a plane.
struct Prescription {
  /// 1 / radius: positive if the surface opens towards +z.
  double curvature = 0;
  double conic = 0;
  /// The coefficients of r^4, r^6 and so on.
  std::vector<double> asphere{};
  std::vector<Monomial> terms{};
};

using Shape = std::variant<Prescription, Surface>;

/// The height of a shape; NaN where it does not exist.
double sag(const Shape& shape, double x, double y);

/// The same shape in another length unit. An Error unless the two are equal or both are known.
Shape convert_unit(const Shape& shape, const std::string& from, const std::string& to);

}  // namespace sagfit
