#pragma once

#include <string>
#include <variant>
#include <vector>

#include <optional>
#include "sagfit/surface.hpp"

namespace sagfit {

/// One term of an XY polynomial: coefficient * x^x_power * y^y_power.
struct Monomial {
  int x_power = 0, y_power = 0;
  double coefficient = 0;
};

/// The section along y of a shape that is not round.
struct SectionY {
  double curvature = 0, conic = 0;
  /// Sweeps this section round an axis along y, at the radius of x. Otherwise it is a biconic.
  bool is_toroid = false;
  /// The coefficients of y^2, y^4 and so on.
  std::vector<double> even_terms{};
};

/// Forbes's Q polynomials, from the order 0 on.
struct ForbesTerms {
  /// The radius at which they end.
  double radius = 0;
  std::vector<double> con{}, bfs{};
};

/// An X-ray mirror's section along x, which touches z = 0 at x = 0. The source lies `p` away on
/// the side of -x, and the focus `q` away on the other.
struct Ellipse {
  double p = 0, q = 0;
  /// The grazing angle, in radians.
  double angle = 0;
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
  /// With this, the curvature and the conic above are those along x.
  std::optional<SectionY> along_y{};
  std::optional<ForbesTerms> forbes{};
  /// Takes the place of the curvature and the conic. Without `along_y` it is a cylinder.
  std::optional<Ellipse> ellipse{};
};

using Shape = std::variant<Prescription, Surface>;

/// The height of a shape; NaN where it does not exist.
double sag(const Shape& shape, double x, double y);

/// The same shape in another length unit. An Error unless the two are equal or both are known.
Shape convert_unit(const Shape& shape, const std::string& from, const std::string& to);

}  // namespace sagfit
