#include "surface/shape.hpp"

#include <cmath>

#include "sagfit/units.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "surface/pieces.hpp"

namespace sagfit {
namespace detail {
namespace {

double integer_power(double base, int exponent) {
  double result = 1;
  for (; exponent > 0; --exponent) result *= base;
  return result;
}

}  // namespace

void check_prescription(const Prescription& shape) {
  if (!std::isfinite(shape.curvature + shape.conic) || !all_finite(shape.asphere)) {
    fail("a curvature, conic constant or asphere term is not finite");
  }
  for (const Monomial& term : shape.terms) {
    constexpr int kHighestPower = 64;  // 1000^64 is still a double
    if (std::min(term.x_power, term.y_power) < 0 ||
        std::max(term.x_power, term.y_power) > kHighestPower || !std::isfinite(term.coefficient)) {
      fail("the term {} x^{} y^{} must be finite, with powers from 0 to 64", term.coefficient,
           term.x_power, term.y_power);
    }
  }
}

SurfacePoint evaluate(const Prescription& shape, double x, double y) {
  const double c = shape.curvature;
  const double r2 = x * x + y * y;
  const double root = std::sqrt(1 - (1 + shape.conic) * c * c * r2);
  double extra = 0;
  double extra_slope = 0;  // with respect to r^2
  for (std::size_t k = shape.asphere.size(); k-- > 0;) {
    extra = extra * r2 + shape.asphere[k];
    extra_slope = extra_slope * r2 + static_cast<double>(k + 2) * shape.asphere[k];
  }
  const double shared = c / (root * (1 + root));  // one division serves both
  const double radial = shared * (1 + root) + 2 * extra_slope * r2;
  SurfacePoint point{shared * root * r2 + extra * r2 * r2, radial * x, radial * y};
  for (const auto& [i, j, coefficient] : shape.terms) {
    const double lower_x = integer_power(x, i - 1);
    const double lower_y = integer_power(y, j - 1);
    const double along_x = i > 0 ? lower_x * x : 1;
    const double along_y = j > 0 ? lower_y * y : 1;
    point.z += coefficient * along_x * along_y;
    point.dzdx += coefficient * i * lower_x * along_y;
    point.dzdy += coefficient * j * along_x * lower_y;
  }
  return point;
}

}  // namespace detail

double sag(const Shape& shape, double x, double y) {
  if (const auto* surface = std::get_if<Surface>(&shape)) return surface->height(x, y);
  return detail::evaluate(std::get<Prescription>(shape), x, y).z;
}

Shape convert_unit(const Shape& shape, const std::string& from, const std::string& to) {
  if (from == to) return shape;
  const auto old_unit = metres_per_unit(from);
  const auto new_unit = metres_per_unit(to);
  if (!old_unit || !new_unit) {
    detail::fail("cannot convert from {} to {}; the known units are nm, um, mm, cm, m and in", from,
                 to);
  }
  const double factor = *old_unit / *new_unit;
  if (const auto* surface = std::get_if<Surface>(&shape)) {
    if (detail::is_in_pieces(*surface))
      detail::fail("a surface in pieces cannot be converted from {} to {}; fit it in that unit",
                   from, to);
    const auto times = [&](std::span<const double> lengths) {
      std::vector<double> values(lengths.begin(), lengths.end());
      for (double& value : values) value *= factor;
      return values;
    };
    return Surface(times(surface->knots_x()), times(surface->knots_y()),
                   times(surface->coefficients()));
  }
  Prescription result = std::get<Prescription>(shape);
  result.curvature /= factor;
  for (std::size_t k = 0; k < result.asphere.size(); ++k)
    result.asphere[k] /= std::pow(factor, 2 * k + 3);
  for (Monomial& term : result.terms)
    term.coefficient /= std::pow(factor, term.x_power + term.y_power - 1);
  return result;
}

}  // namespace sagfit
