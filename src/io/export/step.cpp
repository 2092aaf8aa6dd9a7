// The shapes of a STEP file. Its optical face is the spline itself: whole, trimmed to the clear
// aperture, or as one side of a solid.

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "analysis/figure/aperture_sampling.hpp"
#include "io/export/step_file.hpp"
#include "io/tables/unit_names.hpp"
#include "support/fail.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

const char* logical(bool value) {
  return value ? ".T." : ".F.";
}

// A circle of the clear aperture in two halves, since some CAD takes no edge that closes on itself.
// Each half runs anticlockwise from its own vertex to the other's.
struct Rim {
  std::array<StepId, 2> points{}, vertices{}, halves{};
};

class StepShape {
 public:
  StepShape(const Exported& part, OutputFile& file)
      : part_(part),
        spline_(spline_of(part.surface)),
        step_(part, file),
        nx_(spline_.basis.x.size()),
        ny_(spline_.basis.y.size()),
        knots_x_(spline_.basis.x.knots()),
        knots_y_(spline_.basis.y.knots()),
        first_point_(step_.reserve(nx_ * ny_)),
        surface_(add_surface()) {}

  void write_face() {
    std::vector<StepId> bounds;
    for (const double radius : radii())
      bounds.push_back(add_rim_bound(add_rim(radius, std::nullopt), bounds.empty(), true));
    if (bounds.empty()) bounds.push_back(add_rectangle());
    const StepId shell = step_.add("OPEN_SHELL('',(#{}))", add_face(bounds, surface_, true));
    step_.finish("MANIFOLD_SURFACE_SHAPE_REPRESENTATION",
                 step_.add("SHELL_BASED_SURFACE_MODEL('',(#{}))", shell));
  }

  // Every face looks out of the glass, and has its loops anticlockwise as seen from there.
  void write_solid(double back, bool faces_up) {
    std::vector<StepId> faces, front_bounds, back_bounds;
    for (const double radius : radii()) {
      const bool is_outer = faces.empty();
      const Rim front = add_rim(radius, std::nullopt), rear = add_rim(radius, back);
      front_bounds.push_back(add_rim_bound(front, is_outer, faces_up));
      back_bounds.push_back(add_rim_bound(rear, is_outer, !faces_up));
      const StepId wall =
          step_.add("CYLINDRICAL_SURFACE('',#{},{})", add_centred_axes(back), step_real(radius));
      const StepId way = step_.add("VECTOR('',#{},1.)",
                                   step_.add("DIRECTION('',(0.,0.,{}1.))", faces_up ? "" : "-"));
      std::array<StepId, 2> seams{};
      for (size_t k = 0; k < 2; ++k)
        seams[k] = add_edge(rear.vertices[k], front.vertices[k],
                            step_.add("LINE('',#{},#{})", rear.points[k], way));
      for (size_t k = 0; k < 2; ++k) {
        const StepId bound = add_bound({rear.halves[k], seams[1 - k]}, {front.halves[k], seams[k]},
                                       true, faces_up == is_outer);
        faces.push_back(add_face({bound}, wall, is_outer));
      }
    }
    faces.push_back(add_face(front_bounds, surface_, faces_up));
    faces.push_back(
        add_face(back_bounds, step_.add("PLANE('',#{})", add_centred_axes(back)), !faces_up));
    const StepId shell = step_.add("CLOSED_SHELL('',(#{}))", fmt::join(faces, ",#"));
    step_.finish("ADVANCED_BREP_SHAPE_REPRESENTATION",
                 step_.add("MANIFOLD_SOLID_BREP('',#{})", shell));
  }

 private:
  std::vector<double> radii() const {
    if (!part_.clear_aperture) return {};
    if (part_.inner_radius == 0) return {part_.clear_aperture->radius};
    return {part_.clear_aperture->radius, part_.inner_radius};
  }
  Vec2 centre() const { return part_.clear_aperture.value_or(Circle{}).centre; }
  StepId add_centred_axes(double z) { return step_.add_axes({centre().x, centre().y, z}); }
  StepId point(size_t i, size_t j) const { return first_point_ + i * ny_ + j; }

  // With control points at the Greville abscissae, the parameters u and v are x and y themselves.
  StepId add_surface() {
    OutputFile& file = step_.file();
    const std::vector<double> xs = greville_points(spline_.basis.x.knots());
    std::vector<std::string> ys;
    for (const double y : greville_points(spline_.basis.y.knots())) ys.push_back(step_real(y));
    file.write_parts(nx_, [&](size_t i, std::string& text) {
      const std::string start = fmt::format("=CARTESIAN_POINT('',({},", step_real(xs[i]));
      for (size_t j = 0; j < ny_; ++j) {
        text.append("#")
            .append(std::to_string(point(i, j)))
            .append(start)
            .append(ys[j])
            .append(",");
        append_real(text, spline_.coefficients[i * ny_ + j]);
        text += "));\n";
      }
    });
    const StepId surface = step_.reserve(1);
    file.print("#{}=B_SPLINE_SURFACE_WITH_KNOTS('',3,3,(", surface);
    file.write_parts(nx_, [&](size_t i, std::string& text) {
      text.append(i == 0 ? "\n  " : ",\n  ").append(step_range(point(i, 0), 1, ny_));
    });
    file.print("),\n  .UNSPECIFIED.,.F.,.F.,.F.,\n  {},\n  {},\n  {},\n  {},.UNSPECIFIED.);\n",
               knots_x_.multiplicities, knots_y_.multiplicities, knots_x_.values, knots_y_.values);
    return surface;
  }

  StepId add_cubic(const std::string& points, const KnotLists& knots) {
    return step_.add(
        "B_SPLINE_CURVE_WITH_KNOTS('',3,{},\n  .UNSPECIFIED.,.F.,.F.,{},\n  {},.UNSPECIFIED.)",
        points, knots.multiplicities, knots.values);
  }

  StepId add_edge(StepId start, StepId end, StepId curve) {
    return step_.add("EDGE_CURVE('',#{},#{},#{},.T.)", start, end, curve);
  }

  // A loop along some edges and then against others. Without `as_given` it counts in reverse.
  StepId add_bound(const std::vector<StepId>& along, const std::vector<StepId>& against,
                   bool is_outer, bool as_given) {
    std::vector<StepId> sides;
    for (const auto* edges : {&along, &against}) {
      for (const StepId edge : *edges)
        sides.push_back(step_.add("ORIENTED_EDGE('',*,*,#{},{})", edge, logical(edges == &along)));
    }
    const StepId loop = step_.add("EDGE_LOOP('',(#{}))", fmt::join(sides, ",#"));
    return step_.add("FACE{}_BOUND('',#{},{})", is_outer ? "_OUTER" : "", loop, logical(as_given));
  }

  StepId add_rim_bound(const Rim& rim, bool is_outer, bool faces_up) {
    return add_bound({rim.halves[0], rim.halves[1]}, {}, is_outer, faces_up == is_outer);
  }

  StepId add_face(const std::vector<StepId>& bounds, StepId surface, bool is_same_sense) {
    return step_.add("ADVANCED_FACE('',(#{}),#{},{})", fmt::join(bounds, ",#"), surface,
                     logical(is_same_sense));
  }

  StepId add_rectangle() {
    const std::array<StepId, 4> corners = {point(0, 0), point(nx_ - 1, 0), point(nx_ - 1, ny_ - 1),
                                           point(0, ny_ - 1)};
    std::array<StepId, 4> vertices{}, sides{};
    for (size_t k = 0; k < 4; ++k) vertices[k] = step_.add("VERTEX_POINT('',#{})", corners[k]);
    for (size_t k = 0; k < 4; ++k) {
      const bool along_x = k % 2 == 0;
      const size_t start = k < 2 ? k : (k + 1) % 4, end = k < 2 ? k + 1 : k;
      const StepId curve =
          add_cubic(step_range(corners[start], along_x ? ny_ : 1, along_x ? nx_ : ny_),
                    along_x ? knots_x_ : knots_y_);
      sides[k] = add_edge(vertices[start], vertices[end], curve);
    }
    return add_bound({sides[0], sides[1]}, {sides[2], sides[3]}, true, true);
  }

  Vec3 on_rim(double radius, double half_turns) const {
    const Vec2 p{centre().x + radius * std::cos(std::numbers::pi * half_turns),
                 centre().y + radius * std::sin(std::numbers::pi * half_turns)};
    return {p.x, p.y, spline_.height(p)};
  }

  // A circle on a spline is no spline, so a cubic follows it.
  StepId add_half_rim(double radius, size_t half) {
    constexpr double kLeastPieces = 512;  // follow the circle itself to 1e-10 of its radius
    constexpr double kPiecesPerSpan = 4;  // and the surface's detail to a hundredth
    const double span = std::min(spline_.basis.x.mean_width(), spline_.basis.y.mean_width());
    const auto pieces = static_cast<size_t>(
        std::max(kLeastPieces, kPiecesPerSpan * std::numbers::pi * radius / span));
    std::vector<double> points;
    for (const double part : linspace(0, 1, pieces + 1)) {
      const Vec3 p = on_rim(radius, static_cast<double>(half) + part);
      points.insert(points.end(), {p.x, p.y, p.z});
    }
    const Curve curve = interpolate_curve(points, 3, {Spacing::uniform, Ends::not_a_knot});
    const std::span<const double> c = curve.control_points();
    const StepId first = step_.add_point({c[0], c[1], c[2]});
    for (size_t k = 3; k < c.size(); k += 3) step_.add_point({c[k], c[k + 1], c[k + 2]});
    return add_cubic(step_range(first, 1, c.size() / 3), KnotLists(curve.knots()));
  }

  // On the surface, or on the plane at a height.
  Rim add_rim(double radius, std::optional<double> plane) {
    Rim rim;
    for (size_t k = 0; k < 2; ++k) {
      const Vec3 p = on_rim(radius, static_cast<double>(k));
      rim.points[k] = step_.add_point({p.x, p.y, plane.value_or(p.z)});
      rim.vertices[k] = step_.add("VERTEX_POINT('',#{})", rim.points[k]);
    }
    for (size_t k = 0; k < 2; ++k) {
      const StepId curve =
          plane ? step_.add("CIRCLE('',#{},{})", add_centred_axes(*plane), step_real(radius))
                : add_half_rim(radius, k);
      rim.halves[k] = add_edge(rim.vertices[k], rim.vertices[1 - k], curve);
    }
    return rim;
  }

  const Exported& part_;
  const Bicubic& spline_;
  StepFile step_;
  size_t nx_, ny_;
  KnotLists knots_x_, knots_y_;
  StepId first_point_, surface_;
};

// The height of the flat back. An Error if the surface would cut it.
double back_height(const Exported& part, const Circle& circle, double thickness) {
  constexpr size_t kLines = 400;
  if (!std::isnormal(thickness)) fail("the thickness must be finite, and not 0");
  const Bicubic& spline = spline_of(part.surface);
  const double centre = spline.height(circle.centre), sign = std::copysign(1.0, thickness);
  double deepest = 0;
  for (const FigurePoint& p :
       sample_aperture(Aperture(part.surface.domain()), circle, part.inner_radius, kLines))
    deepest = std::max(deepest, sign * (centre - spline.height({p.x, p.y})));
  constexpr double kThinnest = 1e-4;  // of the radius: the search above is good to that
  if (std::abs(thickness) < deepest + kThinnest * circle.radius) {
    fail(
        "the surface reaches {} {} its centre, so it would cut a flat back at {}; make the lens "
        "thicker, or change the thickness's sign",
        length_text(deepest, part.fit.unit), sign > 0 ? "below" : "above",
        length_text(std::abs(thickness), part.fit.unit));
  }
  return centre - thickness;
}

}  // namespace

void write_step(const Exported& part, OutputFile& file) {
  if (part.options.grid) fail("a STEP file holds the exact spline and no grid; leave out --grid");
  if (!part.options.thickness || !part.clear_aperture) return StepShape(part, file).write_face();
  const double thickness = length_in(*part.options.thickness, part.fit.unit);
  const double back = back_height(part, *part.clear_aperture, thickness);
  StepShape(part, file).write_solid(back, thickness > 0);
}

}  // namespace sagfit::detail
