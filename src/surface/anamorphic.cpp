#include "surface/anamorphic.hpp"

#include <cmath>
#include <numbers>

#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

SurfacePoint biconic(const SectionX& a, const SectionY& b, double x, double y) {
  const double of_x = (1 + a.conic) * square(a.curvature) * x,
               of_y = (1 + b.conic) * square(b.curvature) * y, lean = 1 - a.skew * x;
  const double root = std::sqrt(square(lean) - of_x * x - of_y * y), below = lean + root;
  const double z = (a.curvature * x * x + b.curvature * y * y) / below;
  return {z, (2 * a.curvature * x + z * (a.skew + (a.skew * lean + of_x) / root)) / below,
          (2 * b.curvature * y + z * of_y / root) / below};
}

void add_even_terms(const SectionY& section, double y, SurfacePoint& point) {
  double power = y;
  for (double degree = 2; const double amount : section.even_terms) {
    point.z += amount * power * y;
    point.dzdy += amount * degree * power;
    power *= y * y;
    degree += 2;
  }
}

}  // namespace

SectionX section_x(const Prescription& shape) {
  if (!shape.ellipse) return {shape.curvature, shape.conic};
  const auto [p, q, angle] = *shape.ellipse;
  const double sine = std::sin(angle);
  return {sine * (1 / p + 1 / q) / 2, 1 / square(sine) - square((p - q) / (p + q)) - 1,
          std::cos(angle) * (1 / q - 1 / p) / 2};
}

void check_ellipse(const Ellipse& e) {
  if (!(e.p > 0 && e.q > 0 && std::isfinite(e.p + e.q)))
    fail("an ellipse's distances must be positive and finite, not {} and {}", e.p, e.q);
  if (!(e.angle > 0 && e.angle < std::numbers::pi / 2))
    fail("an ellipse's grazing angle is in radians, between 0 and a right angle, and not {}",
         e.angle);
}

SurfacePoint anamorphic_sag(const Prescription& shape, double x, double y) {
  static const SectionY kStraight;
  const SectionY& section = shape.along_y ? *shape.along_y : kStraight;
  SurfacePoint point = biconic(section_x(shape), section, section.is_toroid ? 0 : x, y);
  add_even_terms(section, y, point);
  if (!section.is_toroid) return point;
  // Each point of the section moves on a circle of its own.
  const double curvature = shape.curvature / (1 - shape.curvature * point.z);
  const double root = std::sqrt(1 - square(curvature * x));
  return {point.z + curvature * x * x / (1 + root), curvature * x / root, point.dzdy / root};
}

}  // namespace sagfit::detail
