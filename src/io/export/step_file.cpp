#include "io/export/step_file.hpp"

#include <algorithm>

#include "io/encodings/number_text.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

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

}  // namespace

void append_real(std::string& text, double value) {
  const size_t start = text.size();
  append_number(text, value);
  const size_t exponent = std::min(text.find('e', start), text.size());
  if (exponent < text.size()) text[exponent] = 'E';
  if (text.find('.', start) == std::string::npos) text.insert(exponent, 1, '.');
}

std::string step_real(double value) {
  std::string text;
  append_real(text, value);
  return text;
}

// Some readers limit the length of a line.
std::string step_list(const std::vector<std::string>& items) {
  std::string text = "(";
  for (size_t k = 0; k < items.size(); ++k)
    text += (k == 0 ? "" : k % 8 == 0 ? ",\n  " : ",") + items[k];
  return text + ")";
}

std::string step_range(StepId first, size_t step, size_t count) {
  std::vector<std::string> items(count);
  for (size_t k = 0; k < count; ++k) items[k] = "#" + std::to_string(first + k * step);
  return step_list(items);
}

KnotLists::KnotLists(std::span<const double> knots) {
  std::vector<std::string> counts, distinct;
  for (auto first = knots.begin(); first != knots.end();) {
    const auto last = std::upper_bound(first, knots.end(), *first);
    counts.push_back(std::to_string(last - first));
    distinct.push_back(step_real(*first));
    first = last;
  }
  multiplicities = step_list(counts);
  values = step_list(distinct);
}

StepFile::StepFile(const Exported& part, OutputFile& file) : file_(file) {
  const std::string source = std::filesystem::path(part.fit.source).filename().string();
  const std::string name = string_literal((part.is_departure ? "departure of " : "") +
                                          (source.empty() ? "surface" : source));
  file_.print(
      "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION(('Bicubic B-spline surface'),'2;1');\n"
      "FILE_NAME({},'{}',(''),(''),'sagfit " SAGFIT_VERSION
      "','sagfit','');\n"
      "FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));\nENDSEC;\nDATA;\n",
      name, time_stamp("%Y-%m-%dT%H:%M:%S"));
  product_ = add_product(name);
  context_ = add_context(part);
  z_axis_ = add("DIRECTION('',(0.,0.,1.))");
  x_axis_ = add("DIRECTION('',(1.,0.,0.))");
}

StepId StepFile::add_point(Vec3 point) {
  return add("CARTESIAN_POINT('',({},{},{}))", step_real(point.x), step_real(point.y),
             step_real(point.z));
}

StepId StepFile::add_axes(Vec3 origin) {
  return add("AXIS2_PLACEMENT_3D('',#{},#{},#{})", add_point(origin), z_axis_, x_axis_);
}

void StepFile::finish(const char* representation, StepId item) {
  const StepId shape = add("{}('',(#{},#{}),#{})", representation, add_axes({}), item, context_);
  add("SHAPE_DEFINITION_REPRESENTATION(#{},#{})", product_, shape);
  file_.write("ENDSEC;\nEND-ISO-10303-21;\n");
}

StepId StepFile::add_product(const std::string& name) {
  const StepId application =
      add("APPLICATION_CONTEXT('core data for automotive mechanical design processes')");
  add("APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,#{})",
      application);
  const StepId context = add("PRODUCT_CONTEXT('',#{},'mechanical')", application);
  const StepId product = add("PRODUCT({0},{0},'',(#{1}))", name, context);
  add("PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,(#{}))", product);
  const StepId formation = add("PRODUCT_DEFINITION_FORMATION('','',#{})", product);
  const StepId stage =
      add("PRODUCT_DEFINITION_CONTEXT('part definition',#{},'design')", application);
  const StepId definition = add("PRODUCT_DEFINITION('design','',#{},#{})", formation, stage);
  return add("PRODUCT_DEFINITION_SHAPE('','',#{})", definition);
}

StepId StepFile::add_length_unit(const std::string& unit) {
  const char* prefix = unit == "m"    ? "$"
                       : unit == "cm" ? ".CENTI."
                       : unit == "um" ? ".MICRO."
                       : unit == "nm" ? ".NANO."
                                      : ".MILLI.";
  const StepId metric = add("(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT({},.METRE.))", prefix);
  if (unit != "in") return metric;
  const StepId inch = add("LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#{})", metric);
  const StepId exponents = add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)");
  return add("(CONVERSION_BASED_UNIT('INCH',#{}) LENGTH_UNIT() NAMED_UNIT(#{}))", inch, exponents);
}

StepId StepFile::add_context(const Exported& part) {
  constexpr double kToleranceMetres = 1e-10;  // OpenCASCADE's own, 1e-7 mm
  const double tolerance = kToleranceMetres / part.metres_per_unit();
  const StepId length = add_length_unit(part.fit.unit);
  const StepId angle = add("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))");
  const StepId solid_angle = add("(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT())");
  const StepId uncertainty =
      add("UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({:.1E}),#{},'distance_accuracy_value','')",
          tolerance, length);
  return add(
      "(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((#{}))\n"
      "  GLOBAL_UNIT_ASSIGNED_CONTEXT((#{},#{},#{})) REPRESENTATION_CONTEXT('','3D'))",
      uncertainty, length, angle, solid_angle);
}

}  // namespace sagfit::detail
