#include "surface/shape.hpp"

#include <cmath>

#include "sagfit/units.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "surface/anamorphic.hpp"
#include "surface/forbes.hpp"
#include "surface/pieces.hpp"

namespace sagfit {
namespace detail {
namespace {

double integer_power(double base, int exponent) {
  double result = 1;
  for (; exponent > 0; --exponent) result *= base;
  return result;
}

void check_sections(const Prescription& shape) {
  if (shape.ellipse) {
    check_ellipse(*shape.ellipse);
    if (shape.curvature != 0 || shape.conic != 0)
      fail("an ellipse takes the place of the radius and the conic constant; give one of them");
  }
  if (!shape.along_y) return;
  const SectionY& section = *shape.along_y;
  if (!std::isfinite(section.curvature + section.conic) || !all_finite(section.even_terms))
    fail("a curvature, conic constant or term along y is not finite");
  if (section.is_toroid && (shape.conic != 0 || shape.ellipse))
    fail("a toroid is a circle along x, so it has no ellipse or conic constant there");
}

void check_forbes(const ForbesTerms& terms) {
  if (!(terms.radius > 0 && std::isfinite(terms.radius)))
    fail("Q terms need the radius at which they end, and it must be positive");
  if (!all_finite(terms.con) || !all_finite(terms.bfs)) fail("a Q term is not finite");
}

// The terms that depend on the radius alone, and their derivative by its square.
Vec2 radial_terms(const Prescription& shape, double r2) {
  double sum = 0, rate = 0;
  for (std::size_t k = shape.asphere.size(); k-- > 0;) {
    sum = sum * r2 + shape.asphere[k];
    rate = rate * r2 + static_cast<double>(k + 2) * shape.asphere[k];
  }
  const Vec2 forbes =
      shape.forbes ? forbes_sag(*shape.forbes, shape.curvature, shape.conic, r2) : Vec2{};
  return {sum * r2 * r2 + forbes.x, rate * r2 + forbes.y};
}

SurfacePoint conic_sag(const Prescription& shape, double x, double y) {
  const double c = shape.curvature, r2 = x * x + y * y;
  const double root = std::sqrt(1 - (1 + shape.conic) * c * c * r2);
  const double shared = c / (root * (1 + root));  // one division serves both
  return {shared * root * r2, shared * (1 + root) * x, shared * (1 + root) * y};
}

}  // namespace

void check_prescription(const Prescription& shape) {
  check_sections(shape);
  if (shape.forbes) check_forbes(*shape.forbes);
  if (shape.forbes && is_anamorphic(shape))
    fail("Q terms go with a round shape, and this one differs along x and y");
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
  SurfacePoint point = is_anamorphic(shape) ? anamorphic_sag(shape, x, y) : conic_sag(shape, x, y);
  const Vec2 radial = radial_terms(shape, x * x + y * y);
  point.z += radial.x;
  point.dzdx += 2 * radial.y * x;
  point.dzdy += 2 * radial.y * y;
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
  if (auto& section = result.along_y) {
    section->curvature /= factor;
    for (std::size_t k = 0; k < section->even_terms.size(); ++k)
      section->even_terms[k] /= std::pow(factor, 2 * k + 1);
  }
  if (auto& forbes = result.forbes) {
    forbes->radius *= factor;
    for (double& amount : forbes->con) amount *= factor;
    for (double& amount : forbes->bfs) amount *= factor;
  }
  if (auto& e = result.ellipse) *e = {factor * e->p, factor * e->q, e->angle};
  return result;
}

}  // namespace sagfit
