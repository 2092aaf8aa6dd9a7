#include "io/zemax_lens.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <map>

#include "io/text/cells.hpp"
#include "io/text/strings.hpp"
#include "io/text/word_reader.hpp"
#include "surface/shape.hpp"

namespace sagfit::detail {
namespace {

struct ZemaxSurface {
  std::string type = "STANDARD";
  double curvature = 0, conic = 0;
  /// By their number from 1.
  std::map<int, double> parameters{}, extra_data{};

  bool is_moved = false;

  bool has_sag() const {
    if (is_one_of(type, {"COORDBRK", "PARAXIAL"})) return false;
    const auto is_set = [](const auto& entry) { return entry.second != 0; };
    return curvature != 0 ||
           (type != "STANDARD" && (type != "EVENASPH" || std::ranges::any_of(parameters, is_set)));
  }

  static double entry(const std::map<int, double>& values, int number) {
    return values.contains(number) ? values.at(number) : 0;
  }

  // The surface's own curvature and conic are those along y, and a radius of 0 is flat.
  Prescription anamorphic() const {
    constexpr int kLastToroidTerm = 8;
    const double radius = entry(parameters, 1);
    SectionY section{curvature, conic, type == "TOROIDAL"};
    for (int number = 2; section.is_toroid && number <= kLastToroidTerm; ++number)
      section.even_terms.push_back(entry(parameters, number));
    while (!section.even_terms.empty() && section.even_terms.back() == 0)
      section.even_terms.pop_back();
    if (section.is_toroid && entry(extra_data, 1) != 0)
      fail("the toroid has Zernike terms, which sagfit does not read");
    return {.curvature = radius == 0 ? 0 : 1 / radius,
            .conic = section.is_toroid ? 0 : entry(parameters, 2),
            .along_y = section};
  }

  // The extra data are the kind, the count, the radius, and then the terms.
  Prescription q_type() const {
    constexpr double kMostTerms = 200;
    const double kind = entry(extra_data, 1), count = entry(extra_data, 2);
    if ((kind != 0 && kind != 1) || !(count >= 0 && count <= kMostTerms))
      fail("the Q-type surface has the kind {} and {} terms", kind, count);
    ForbesTerms terms{entry(extra_data, 3)};
    for (int k = 0; k < count; ++k) {
      if (!extra_data.contains(4 + k)) fail("the Q-type surface lacks its term {}", k);
      (kind == 0 ? terms.bfs : terms.con).push_back(extra_data.at(4 + k));
    }
    return {.curvature = curvature,
            .conic = conic,
            .forbes = count > 0 ? std::optional(terms) : std::nullopt};
  }

  // Of an even asphere, parameter i multiplies r^(2 i).
  Prescription prescription() const {
    if (is_one_of(type, {"BICONICX", "TOROIDAL"})) return anamorphic();
    if (type == "QED_TYPE") return q_type();
    constexpr int kEvenTerms = 8;
    Prescription shape{curvature, conic};
    for (const auto& [number, value] : parameters) {
      if (type != "EVENASPH" || value == 0 || number < 1 || number > kEvenTerms) continue;
      if (number == 1) shape.terms = {{2, 0, value}, {0, 2, value}};
      shape.asphere.resize(number - 1);
      if (number > 1) shape.asphere.back() = value;
    }
    return shape;
  }
};

struct ZemaxLens {
  std::string unit = "mm";
  std::map<int, ZemaxSurface> surfaces;

  explicit ZemaxLens(InputFile& file) {
    constexpr double kMostSurfaces = 1e4;
    WordReader reader(file, "the Zemax file");
    ZemaxSurface before_the_first;
    ZemaxSurface* surface = &before_the_first;
    std::vector<std::string_view> cells;
    while (const std::optional<std::string_view> line = reader.next_line()) {
      if (line->starts_with("NOTE")) continue;
      split_cells(*line, kBlanks, cells);
      if (cells.size() < 2) continue;
      const auto value = [&](std::size_t k) {
        const double number = reader.number(k < cells.size() ? cells[k] : "");
        if (!std::isfinite(number))
          fail("line {}: {} needs a finite number", reader.line_number(), cells[0]);
        return number;
      };
      const auto index = [&] {
        return static_cast<int>(std::clamp(value(1), -1.0, kMostSurfaces));
      };
      if (cells[0] == "MODE" && cells[1] != "SEQ")
        fail("it is a Zemax file in the mode {}, and a sequential one is needed",
             excerpt(cells[1]));
      if (cells[0] == "UNIT") unit = cells[1] == "METER" ? "m" : lower_case(cells[1]);
      if (cells[0] == "SURF") surface = &surfaces[index()];
      if (cells[0] == "TYPE") surface->type = cells[1];
      if (cells[0] == "CURV") surface->curvature = value(1);
      if (cells[0] == "CONI") surface->conic = value(1);
      if (cells[0] == "PARM") surface->parameters[index()] = value(2);
      // Three flags, and then the surface's own two decentres and three tilts.
      for (std::size_t k = 4; cells[0] == "SCBD" && cells[1] == "1" && k < cells.size(); ++k)
        surface->is_moved |= value(k) != 0;
      if (cells[0] == "XDAT") surface->extra_data[index()] = value(2);
    }
    if (!is_one_of(unit, {"mm", "cm", "in", "m"}))
      fail("the Zemax unit {} is not known", excerpt(unit));
  }

  int only_curved() const {
    std::vector<int> curved;
    for (const auto& [number, surface] : surfaces) {
      if (surface.has_sag()) curved.push_back(number);
    }
    if (curved.empty())
      fail("the lens has no curved surface; choose a flat one with --nominal-surface N");
    if (curved.size() > 1)
      fail("the lens has the curved surfaces {}; choose one with --nominal-surface N",
           fmt::join(curved, ", "));
    return curved[0];
  }
};

}  // namespace

bool is_zemax_lens(const InputFile& file) {
  return starts_with_text(file, "VERS ") || starts_with_text(file, "MODE SEQ") ||
         starts_with_text(file, "MODE NSC");
}

NominalData read_zemax_surface(InputFile& file, std::optional<int> number,
                               const std::string& unit) {
  const ZemaxLens lens(file);
  const int chosen = number ? *number : lens.only_curved();
  const auto found = lens.surfaces.find(chosen);
  if (found == lens.surfaces.end()) fail("the lens has no surface {}", chosen);
  if (!is_one_of(found->second.type, {"STANDARD", "EVENASPH", "BICONICX", "TOROIDAL", "QED_TYPE"}))
    fail(
        "surface {} is of the type {}, and sagfit reads only STANDARD, EVENASPH, BICONICX, "
        "TOROIDAL and QED_TYPE",
        chosen, excerpt(found->second.type));
  const Prescription shape = found->second.prescription();
  check_prescription(shape);
  NominalData data{convert_unit(shape, lens.unit, unit)};
  if (found->second.is_moved) {
    data.warnings.push_back(
        {"rotation_not_applied",
         fmt::format("surface {} has a tilt or a decentre of its own, and the nominal is on the "
                     "axis; give --align, or a system file that places it",
                     chosen)});
  }
  return data;
}

}  // namespace sagfit::detail
