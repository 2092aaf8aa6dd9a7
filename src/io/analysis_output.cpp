// An analysis as JSON, as lines of text, and its spectrum as a table.

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/tolerances.hpp"
#include "analysis/verdict.hpp"
#include "io/files/output_file.hpp"
#include "io/summary_json.hpp"
#include "sagfit/io/inspection.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace {

using namespace detail;

Json vector_json(Vec3 v) {
  return {v.x, v.y, v.z};
}

Json best_fit_json(const BestFit& fit) {
  return {{"radius", fit.radius},
          {"conic", fit.conic},
          {"vertex", vector_json(fit.vertex)},
          {"residual_rms", fit.residual_rms}};
}

Json zernike_json(const Analysis& analysis) {
  const Circle& circle = analysis.zernike_circle;
  Json terms = Json::array();
  for (const ZernikeTerm& term : analysis.zernike)
    terms.push_back(
        {{"index", term.index}, {"n", term.n}, {"m", term.m}, {"coefficient", term.coefficient}});
  return {{"scheme", to_string(analysis.scheme)},
          {"centre", {circle.centre.x, circle.centre.y}},
          {"radius", circle.radius},
          {"terms", terms},
          {"residual_rms", analysis.zernike_residual_rms}};
}

using Lines = std::vector<std::pair<std::string, std::string>>;

void add_alignment(const Alignment& alignment, const std::string& unit, Lines& lines) {
  const auto shown = [&](const char* name, const std::string& text) {
    return std::ranges::count(alignment.undetermined, name) > 0 ? "undetermined" : text;
  };
  const auto& [position, tilt] = alignment.placement;
  lines.emplace_back("decentre",
                     fmt::format("x {}, y {}", shown("x", length_text(position.x, unit)),
                                 shown("y", length_text(position.y, unit))));
  lines.emplace_back("tilt", fmt::format("about x {}, y {}, z {}", angle_text(tilt.x),
                                         angle_text(tilt.y), shown("tilt_z", angle_text(tilt.z))));
}

void add_radius(const std::string& suffix, std::optional<double> radius,
                std::optional<double> error, const std::string& unit, Lines& lines) {
  if (!radius) return;
  const std::string fitted = fmt::format("{:.7g} {}", *radius, unit);
  const double change = error.value_or(kNan);
  if (std::isnan(change)) lines.emplace_back("fitted radius" + suffix, fitted);
  if (!std::isnan(change))
    lines.emplace_back("radius error" + suffix, fmt::format("{}{}, to {}", change > 0 ? "+" : "",
                                                            length_text(change, unit), fitted));
}

void write_density(const Spectrum& spectrum, int power, const std::string& unit,
                   const std::filesystem::path& path) {
  if (spectrum.frequency.empty())
    fail("there is no spectrum: it needs more than six samples across the aperture");
  OutputFile file(path);
  // A unit that is only a label is the user's text, and stays out of the header.
  file.write(metres_per_unit(unit) ? fmt::format("frequency [1/{0}],psd [{0}^{1}]\n", unit, power)
                                   : "frequency,psd\n");
  for (std::size_t k = 0; k < spectrum.frequency.size(); ++k)
    file.write_row(std::array{spectrum.frequency[k], spectrum.density[k]});
  file.commit();
}

}  // namespace

std::vector<std::vector<std::string>> piece_rows(const Analysis& analysis) {
  if (analysis.pieces.empty()) return {};
  std::vector<std::vector<std::string>> rows = {
      {"piece", "vertex x", "vertex y", "radius", "PV", "rms", "verdict"}};
  for (const Analysis& piece : analysis.pieces) {
    const auto& [radius, conic, vertex, residual] = piece.sphere;
    // A flat has a sphere only by its noise, which puts the vertex anywhere.
    constexpr double kFlat = 1e4;  // radii, over the piece's own
    const bool is_curved = std::abs(radius) < kFlat * piece.zernike_circle.radius;
    const auto shown = [&](double value) { return is_curved ? fmt::format("{:.6g}", value) : "-"; };
    rows.push_back({std::to_string(rows.size()), shown(vertex.x), shown(vertex.y), shown(radius),
                    length_text(piece.pv, analysis.unit), length_text(piece.rms, analysis.unit),
                    word_for(standing_of(piece))});
  }
  return rows;
}

std::string analysis_json(const Analysis& analysis) {
  Json object = {{"unit", analysis.unit},
                 {"removed", to_string(analysis.removed)},
                 {"pv", analysis.pv},
                 {"rms", analysis.rms},
                 {"slope_rms", analysis.slope_rms},
                 {"tangential_slope_rms", analysis.tangential_slope_rms},
                 {"sagittal_slope_rms", analysis.sagittal_slope_rms},
                 {"area", analysis.area},
                 {"sphere", best_fit_json(analysis.sphere)},
                 {"conic", best_fit_json(analysis.conic)},
                 {"zernike", zernike_json(analysis)},
                 {"warnings", json_of(analysis.warnings)}};
  if (const auto& found = analysis.alignment) {
    object["alignment"] = {{"position", vector_json(found->placement.position)},
                           {"tilt", vector_json(found->placement.tilt)},
                           {"undetermined", found->undetermined}};
  }
  if (analysis.fitted_radius) object["fitted_radius"] = *analysis.fitted_radius;
  if (analysis.radius_error) object["radius_error"] = *analysis.radius_error;
  if (analysis.fitted_radius_y) object["fitted_radius_y"] = *analysis.fitted_radius_y;
  if (analysis.radius_y_error) object["radius_y_error"] = *analysis.radius_y_error;
  if (const auto& iso = analysis.iso_10110) {
    object["iso_10110"] = {{"power", iso->power}, {"irregularity", iso->irregularity},
                           {"rii", iso->rii},     {"rms_t", iso->rms_t},
                           {"rms_i", iso->rms_i}, {"rms_a", iso->rms_a}};
  }
  if (const auto& band = analysis.band) {
    object["band"] = {{"longest", band->longest},
                      {"shortest", band->shortest},
                      {"rms", band->rms},
                      {"slope_rms", band->slope_rms},
                      {"rms_error_bar", band->rms_error_bar},
                      {"slope_rms_error_bar", band->slope_rms_error_bar}};
  }
  if (analysis.verdict != Verdict::none) {
    object["verdict"] = to_string(analysis.verdict);
    object["undecided"] = analysis.undecided;
  }
  for (const Check& check : analysis.checks) {
    object["checks"].push_back({{"figure", check.figure},
                                {"value", check.value},
                                {"limit", check.limit},
                                {"error_bar", check.error_bar},
                                {"passes", check.passes},
                                {"near_limit", check.is_near_limit},
                                {"undecided", check.is_undecided}});
  }
  for (const Analysis& piece : analysis.pieces)
    object["pieces"].push_back(Json::parse(analysis_json(piece)));
  return json_text(object);
}

Lines analysis_lines(const Analysis& analysis) {
  const auto length = [&](double value) { return length_text(value, analysis.unit); };
  Lines lines = {{"PV", length(analysis.pv)},
                 {"rms", length(analysis.rms)},
                 {"rms slope", slope_text(analysis.slope_rms)}};
  if (analysis.is_strip) {
    lines.emplace_back("tangential slope", slope_text(analysis.tangential_slope_rms) + " rms");
    lines.emplace_back("sagittal slope", slope_text(analysis.sagittal_slope_rms) + " rms");
  }
  if (const auto& band = analysis.band) {
    lines.emplace_back("band", fmt::format("{} rms and {} rms, from {} to {}", length(band->rms),
                                           slope_text(band->slope_rms), length(band->longest),
                                           length(band->shortest)));
    if (!std::isnan(band->rms_error_bar))
      lines.emplace_back("its error bars", fmt::format("{} and {}", length(band->rms_error_bar),
                                                       slope_text(band->slope_rms_error_bar)));
  }
  if (const auto& iso = analysis.iso_10110) {
    lines.emplace_back("ISO 10110-5, PV",
                       fmt::format("power {}, irregularity {}, rii {}", length(iso->power),
                                   length(iso->irregularity), length(iso->rii)));
    lines.emplace_back("ISO 10110-5, rms",
                       fmt::format("rms_t {}, rms_i {}, rms_a {}", length(iso->rms_t),
                                   length(iso->rms_i), length(iso->rms_a)));
  }
  add_radius("", analysis.fitted_radius, analysis.radius_error, analysis.unit, lines);
  add_radius(", y", analysis.fitted_radius_y, analysis.radius_y_error, analysis.unit, lines);
  if (analysis.alignment) add_alignment(*analysis.alignment, analysis.unit, lines);
  for (const Check& check : analysis.checks) {
    const auto text = [&](double value) { return check_text(check, value, analysis.unit); };
    lines.emplace_back(
        "tolerance " + check.figure,
        fmt::format("{}: {}{}, against {}{}", word_for(standing_of(check)), text(check.value),
                    std::isnan(check.error_bar) ? "" : " +- " + text(check.error_bar),
                    text(check.limit),
                    check.is_near_limit ? ", which is within the error bar" : ""));
  }
  return lines;
}

Lines best_fit_lines(const Analysis& analysis) {
  // In radii of the aperture. A whole unit of the conic constant is then 1e-9 of that.
  constexpr double kLongestConicRadius = 500;
  const double size = analysis.zernike_circle.radius;
  const auto text = [&](const BestFit& fit, const std::string& shape) {
    return fmt::format("{}, leaving {} rms", shape, length_text(fit.residual_rms, analysis.unit));
  };
  const auto radius = [&](const BestFit& fit) {
    return fmt::format("radius {:.7g} {}", fit.radius, analysis.unit);
  };
  const BestFit &sphere = analysis.sphere, &conic = analysis.conic;
  const bool is_flat = !(size * size / (2 * std::abs(sphere.radius)) > sphere.residual_rms);
  Lines lines = {{"best-fit sphere", text(sphere, is_flat ? "flat" : radius(sphere))}};
  if (!is_flat && std::abs(sphere.radius) < kLongestConicRadius * size &&
      std::isfinite(conic.radius))
    lines.emplace_back("best-fit conic",
                       text(conic, fmt::format("{}, conic {:.5g}", radius(conic), conic.conic)));
  return lines;
}

void write_spectrum(const Analysis& analysis, const std::filesystem::path& path) {
  write_density(analysis.spectrum, 4, analysis.unit, path);
}

void write_spectrum_x(const Analysis& analysis, const std::filesystem::path& path) {
  write_density(analysis.spectrum_x, 3, analysis.unit, path);
}

void write_spectrum_y(const Analysis& analysis, const std::filesystem::path& path) {
  write_density(analysis.spectrum_y, 3, analysis.unit, path);
}

const char* verdict_word(const Analysis& analysis) {
  return word_for(standing_of(analysis));
}

}  // namespace sagfit
