#include "fit/base/base_shape.hpp"

#include "support/fail.hpp"
#include "surface/bicubic.hpp"
#include "surface/shape.hpp"

namespace sagfit::detail {

namespace {

// The mean at the vertex. A polynomial shares it with the conic in no set way.
double curvature_of(const BaseShape& shape) {
  const double step = 1e-4 * shape.box.width();
  const auto [x, y] = shape.vertex;
  return (shape.at({x + step, y}).dzdx - shape.at({x - step, y}).dzdx +
          shape.at({x, y + step}).dzdy - shape.at({x, y - step}).dzdy) /
         (4 * step);
}

}  // namespace

SurfacePoint BaseShape::at(Vec2 point) const {
  const Vec2 p{point.x - vertex.x, point.y - vertex.y};
  SurfacePoint sum;
  if (nominal_rest) {
    const auto* surface = std::get_if<Surface>(&*nominal_rest);
    sum = surface != nullptr ? spline_of(*surface).at(p.x, p.y)
                             : evaluate(std::get<Prescription>(*nominal_rest), p.x, p.y);
  }
  if (radial) {
    const auto [height, slope] = radial->at(p.x * p.x + p.y * p.y);
    sum = {sum.z + height, sum.dzdx + 2 * p.x * slope, sum.dzdy + 2 * p.y * slope};
  }
  if (polynomial.empty()) return sum;
  const Legendre x(point.x - box.x_min, box.width(), form.degree);
  const Legendre y(point.y - box.y_min, box.height(), form.degree);
  double z = sum.z, dzdx = sum.dzdx, dzdy = sum.dzdy;
  for (int i = 0; i <= form.degree; ++i) {
    double value = 0, slope = 0;
    for (int total = std::max(i, 1), k = total * (total + 1) / 2 - 1 + i; total <= form.degree;
         k += ++total) {
      value += polynomial[k] * y.value[total - i];
      slope += polynomial[k] * y.slope[total - i];
    }
    z += x.value[i] * value;
    dzdx += x.slope[i] * value;
    dzdy += x.value[i] * slope;
  }
  return {z, dzdx, dzdy};
}

Base BaseShape::describe() const {
  Base base{.is_nominal = form.has_nominal,
            .radius = kNan,
            .conic = kNan,
            .vertex = vertex,
            .radial_terms = std::max(form.radial_terms - 1, 0),
            .degree = form.degree};
  const auto add = [&](const std::string& part) {
    base.description += (base.description.empty() ? "" : ", plus ") + part;
  };
  const std::string place = fmt::format("({:.4g}, {:.4g})", vertex.x, vertex.y);
  if (form.has_nominal) {
    add("the nominal at " + place);
  } else if (radial) {
    base.radius = 1 / (form.degree > 1 && box.contains(vertex.x, vertex.y) ? curvature_of(*this)
                                                                           : radial->curvature());
    base.conic = radial->kappa() * square(base.radius) - 1;
    add(fmt::format("a conic of radius {:.6g} and constant {:.4g} at {}", base.radius, base.conic,
                    place));
  }
  if (base.radial_terms > 0)
    add(fmt::format("{} radial term{}", base.radial_terms, base.radial_terms > 1 ? "s" : ""));
  if (form.degree > 0)
    add(form.degree == 1 ? "a tilt" : fmt::format("a polynomial of degree {}", form.degree));
  return base;
}

}  // namespace sagfit::detail
