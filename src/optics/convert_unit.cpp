#include <cmath>

#include "sagfit/trace.hpp"
#include "sagfit/units.hpp"
#include "support/fail.hpp"

namespace sagfit {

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
