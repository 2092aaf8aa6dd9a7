// STEP AP214: one open shell, whose one face is the spline itself.

#include <array>

#include "basis/knots.hpp"
#include "io/export/exporters.hpp"
#include "io/files/number_text.hpp"
#include "io/text/strings.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Id = size_t;

// STEP wants a point in every real number, and a capital E.
void append_real(std::string& text, double value) {
  const size_t start = text.size();
  append_number(text, value);
  const size_t exponent = std::min(text.find('e', start), text.size());
  if (exponent < text.size()) text[exponent] = 'E';
  if (text.find('.', start) == std::string::npos) text.insert(exponent, 1, '.');
}

std::string real(double value) {
  std::string text;
  append_real(text, value);
  return text;
}

std::string string_literal(std::string_view text) {
  std::string literal = "'";
  for (const char32_t code : decode(text).substr(0, 200)) {
    const auto number = static_cast<unsigned>(code);
    if (code >= ' ' && code < 0x7F) {
      literal.append(code == '\'' || code == '\\' ? 2 : 1, static_cast<char>(code));
    } else {
      literal += code < 0x10000 ? fmt::format(R"(\X2\{:04X}\X0\)", number)
                                : fmt::format(R"(\X4\{:08X}\X0\)", number);
    }
  }
  return literal + "'";
}

// Some readers limit the length of a line.
std::string list_of(const std::vector<std::string>& items) {
  std::string text = "(";
  for (size_t k = 0; k < items.size(); ++k)
    text += (k == 0 ? "" : k % 8 == 0 ? ",\n  " : ",") + items[k];
  return text + ")";
}

struct KnotLists {
  std::string multiplicities, values;
};

KnotLists knot_lists(std::span<const double> knots) {
  std::vector<std::string> counts;
  std::vector<std::string> values;
  for (auto first = knots.begin(); first != knots.end();) {
    const auto last = std::upper_bound(first, knots.end(), *first);
    counts.push_back(std::to_string(last - first));
    values.push_back(real(*first));
    first = last;
  }
  return {list_of(counts), list_of(values)};
}

class StepWriter {
 public:
  StepWriter(const Reconstruction& result, OutputFile& file)
      : result_(result),
        file_(file),
        nx_(result.surface.knots_x().size() - 4),
        ny_(result.surface.knots_y().size() - 4),
        knots_x_(knot_lists(result.surface.knots_x())),
        knots_y_(knot_lists(result.surface.knots_y())) {}

  void write() {
    const std::string source = std::filesystem::path(result_.source).filename().string();
    const std::string name = string_literal(source.empty() ? "surface" : source);
    file_.print(
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION(('Bicubic B-spline surface'),'2;1');\n"
        "FILE_NAME({},'{}',(''),(''),'sagfit " SAGFIT_VERSION
        "','sagfit','');\n"
        "FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));\nENDSEC;\nDATA;\n",
        name, time_stamp("%Y-%m-%dT%H:%M:%S"));
    const Id product = add_product(name);
    const Id context = add_context();
    const Id shell = add("OPEN_SHELL('',(#{}))", add_face());
    const Id model = add("SHELL_BASED_SURFACE_MODEL('',(#{}))", shell);
    const Id origin = add("CARTESIAN_POINT('',(0.,0.,0.))");
    const Id z_axis = add("DIRECTION('',(0.,0.,1.))");
    const Id x_axis = add("DIRECTION('',(1.,0.,0.))");
    const Id axes = add("AXIS2_PLACEMENT_3D('',#{},#{},#{})", origin, z_axis, x_axis);
    const Id shape =
        add("MANIFOLD_SURFACE_SHAPE_REPRESENTATION('',(#{},#{}),#{})", axes, model, context);
    add("SHAPE_DEFINITION_REPRESENTATION(#{},#{})", product, shape);
    file_.write("ENDSEC;\nEND-ISO-10303-21;\n");
  }

 private:
  template <class... Args>
  Id add(fmt::format_string<Args...> entity, Args&&... args) {
    file_.print("#{}=", ++last_);
    file_.print(entity, std::forward<Args>(args)...);
    file_.write(";\n");
    return last_;
  }

  Id add_product(const std::string& name) {
    const Id application =
        add("APPLICATION_CONTEXT('core data for automotive mechanical design processes')");
    add("APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,#{})",
        application);
    const Id context = add("PRODUCT_CONTEXT('',#{},'mechanical')", application);
    const Id product = add("PRODUCT({0},{0},'',(#{1}))", name, context);
    add("PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,(#{}))", product);
    const Id formation = add("PRODUCT_DEFINITION_FORMATION('','',#{})", product);
    const Id stage = add("PRODUCT_DEFINITION_CONTEXT('part definition',#{},'design')", application);
    const Id definition = add("PRODUCT_DEFINITION('design','',#{},#{})", formation, stage);
    return add("PRODUCT_DEFINITION_SHAPE('','',#{})", definition);
  }

  Id add_length_unit() {
    const std::string& unit = result_.unit;
    const char* prefix = unit == "m"    ? "$"
                         : unit == "cm" ? ".CENTI."
                         : unit == "um" ? ".MICRO."
                         : unit == "nm" ? ".NANO."
                                        : ".MILLI.";
    const Id metric = add("(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT({},.METRE.))", prefix);
    if (unit != "in") return metric;
    const Id inch = add("LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#{})", metric);
    const Id exponents = add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)");
    return add("(CONVERSION_BASED_UNIT('INCH',#{}) LENGTH_UNIT() NAMED_UNIT(#{}))", inch,
               exponents);
  }

  Id add_context() {
    constexpr double kToleranceMetres = 1e-10;  // OpenCASCADE's own, 1e-7 mm
    const double tolerance = kToleranceMetres / metres_per_surface_unit(result_);
    const Id length = add_length_unit();
    const Id angle = add("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))");
    const Id solid_angle = add("(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT())");
    const Id uncertainty = add(
        "UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({:.1E}),#{},'distance_accuracy_value','')",
        tolerance, length);
    return add(
        "(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#{}))\n"
        "  GLOBAL_UNIT_ASSIGNED_CONTEXT((#{},#{},#{})) REPRESENTATION_CONTEXT('','3D'))",
        uncertainty, length, angle, solid_angle);
  }

  Id point(size_t i, size_t j) const { return first_point_ + i * ny_ + j; }

  static std::string points(Id first, size_t step, size_t count) {
    std::vector<std::string> items;
    for (size_t k = 0; k < count; ++k) items.push_back("#" + std::to_string(first + k * step));
    return list_of(items);
  }

  // With control points at the Greville abscissae, the parameters u and v are x and y themselves.
  Id add_surface() {
    const std::vector<double> xs = greville_points(result_.surface.knots_x());
    std::vector<std::string> ys;
    for (const double y : greville_points(result_.surface.knots_y())) ys.push_back(real(y));
    first_point_ = last_ + 1;
    last_ += nx_ * ny_;
    file_.write_parts(nx_, [&](size_t i, std::string& text) {
      const std::string start = fmt::format("=CARTESIAN_POINT('',({},", real(xs[i]));
      for (size_t j = 0; j < ny_; ++j) {
        text.append("#")
            .append(std::to_string(point(i, j)))
            .append(start)
            .append(ys[j])
            .append(",");
        append_real(text, result_.surface.coefficients()[i * ny_ + j]);
        text += "));\n";
      }
    });
    file_.print("#{}=B_SPLINE_SURFACE_WITH_KNOTS('',3,3,(", ++last_);
    file_.write_parts(nx_, [&](size_t i, std::string& text) {
      text.append(i == 0 ? "\n  " : ",\n  ").append(points(point(i, 0), 1, ny_));
    });
    file_.print("),\n  .UNSPECIFIED.,.F.,.F.,.F.,\n  {},\n  {},\n  {},\n  {},.UNSPECIFIED.);\n",
                knots_x_.multiplicities, knots_y_.multiplicities, knots_x_.values, knots_y_.values);
    return last_;
  }

  Id add_face() {
    const Id surface = add_surface();
    const std::array<Id, 4> corners = {point(0, 0), point(nx_ - 1, 0), point(nx_ - 1, ny_ - 1),
                                       point(0, ny_ - 1)};
    std::array<Id, 4> vertices{};
    for (size_t k = 0; k < 4; ++k) vertices[k] = add("VERTEX_POINT('',#{})", corners[k]);
    // The loop is anticlockwise, so its last two sides run against their curves.
    std::array<Id, 4> sides{};
    for (size_t k = 0; k < 4; ++k) {
      const bool along_x = k % 2 == 0;
      const size_t start = k < 2 ? k : (k + 1) % 4;
      const size_t end = k < 2 ? k + 1 : k;
      const KnotLists& knots = along_x ? knots_x_ : knots_y_;
      const Id curve = add(
          "B_SPLINE_CURVE_WITH_KNOTS('',3,{},\n  .UNSPECIFIED.,.F.,.F.,{},\n  {},.UNSPECIFIED.)",
          points(corners[start], along_x ? ny_ : 1, along_x ? nx_ : ny_), knots.multiplicities,
          knots.values);
      const Id edge = add("EDGE_CURVE('',#{},#{},#{},.T.)", vertices[start], vertices[end], curve);
      sides[k] = add("ORIENTED_EDGE('',*,*,#{},{})", edge, k < 2 ? ".T." : ".F.");
    }
    const Id loop = add("EDGE_LOOP('',(#{}))", fmt::join(sides, ",#"));
    const Id bound = add("FACE_OUTER_BOUND('',#{},.T.)", loop);
    return add("ADVANCED_FACE('',(#{}),#{},.T.)", bound, surface);
  }

  const Reconstruction& result_;
  OutputFile& file_;
  size_t nx_, ny_;
  KnotLists knots_x_, knots_y_;
  Id last_ = 0, first_point_ = 0;
};

}  // namespace

void write_step(const Reconstruction& result, const ExportOptions& options, OutputFile& file) {
  if (options.grid) fail("a STEP file holds the exact spline and no grid; leave out --grid");
  StepWriter(result, file).write();
}

}  // namespace sagfit::detail
