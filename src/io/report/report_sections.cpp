#include "io/report/report_sections.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <fmt/ranges.h>
#include "analysis/figure/zernike.hpp"
#include "analysis/tolerances.hpp"
#include "analysis/verdict.hpp"
#include "io/export/exporters.hpp"
#include "io/report/html.hpp"
#include "support/fail.hpp"
#include "support/shown_units.hpp"

namespace sagfit::detail {
namespace {

using Facts = std::vector<std::pair<std::string, std::string>>;

std::string_view headline_of(const std::string& code) {
  for (const auto& [known, words] : {
           std::pair{"outliers", "Some samples are wild"},
           {"not_integrable", "The x and y slopes contradict each other"},
           {"disconnected", "The data lie in separate islands"},
           {"under_resolved", "The fit misses fine detail"},
           {"pin_outside_data", "A pin is where nothing was measured"},
           {"equal_slopes", "The two slope columns are the same"},
           {"heights_disagree", "Heights and slopes disagree"},
           {"targets_not_reached", "The design misses its targets"},
           {"error_between_targets", "Rays between the targets may miss"},
           {"misaligned", "The part is not where the nominal is"},
           {"wrong_nominal", "The nominal looks wrong"},
           {"near_limit", "Too close to call"},
           {"band_not_resolved", "The band is finer than the samples"},
           {"aperture_not_covered", "Part of the clear aperture was not measured"},
           {"nominal_too_small", "The nominal misses some of the part"},
           {"band_holds_form", "The band may hold form"},
           {"loose_tolerance", "A tolerance is very wide"},
           {"repeated_positions", "Several measurements were merged"},
           {"tiles_apart", "Some tiles overlap no others"},
           {"tiles_disagree", "The tiles do not agree"},
           {"reference_too_small", "The reference misses some of the part"},
           {"creased", "The surface has a crease"},
           {"pin_on_tip", "The pin is on a tip"},
           {"slivers_left_out", "Some pieces are too small to fit"},
           {"step_unseen", "Pieces may be joined across a step"},
           {"piece_not_judged", "A piece could not be judged"},
           {"too_noisy", "The noise is too large for this limit"},
           {"smoothed_away", "The smoothing may hide an error"},
           {"no_error_bar", "A figure has no error bar"},
           {"aperture_too_small", "The clear aperture holds few samples"},
           {"aperture_not_placed", "The clear aperture could not follow the part"},
           {"decentre_undetermined", "The decentre cannot be told"},
           {"moved_far", "The alignment moved the part far"},
           {"no_placement_found", "The nominal fits nowhere"},
           {"input_changed", "The measurement file has changed"},
           {"too_steep", "The surface is nearly vertical"},
       }) {
    if (code == known) return words;
  }
  return "About the input";
}

std::string_view aberration_name(const ZernikeTerm& term) {
  if (term.n <= 1) return term.n == 0 ? "piston" : "tilt";
  constexpr std::array<std::string_view, 5> kByOrder = {"spherical", "coma", "astigmatism",
                                                        "trefoil", "tetrafoil"};
  return term.n == 2 && term.m == 0 ? "power"
                                    : kByOrder.at(static_cast<std::size_t>(std::abs(term.m)));
}

std::string shown(const std::string& figure) {
  return escape_html(with_micro(figure));
}

std::string facts_table(std::string_view caption, const Facts& facts) {
  std::string rows;
  for (const auto& [label, text] : facts)
    rows += fmt::format("<tr><th>{}</th><td>{}</td></tr>", label, escape_html(text));
  return fmt::format("<table class=\"facts\"><caption>{}</caption>{}</table>\n", caption, rows);
}

std::string prescription_text(const Shape& nominal, const std::string& unit) {
  const auto* shape = std::get_if<Prescription>(&nominal);
  if (shape == nullptr) return "a spline";
  std::string text = shape->curvature == 0 ? "flat"
                                           : fmt::format("radius {:.9g} {}, conic {:.9g}",
                                                         1 / shape->curvature, unit, shape->conic);
  if (const auto& e = shape->ellipse)
    text = fmt::format("ellipse with p {:.9g} and q {:.9g} {}, at {}", e->p, e->q, unit,
                       slope_text(e->angle));
  if (const auto& y = shape->along_y) {
    text += fmt::format(" along x; radius {:.9g} {}, conic {:.9g} along y{}", 1 / y->curvature,
                        unit, y->conic, y->is_toroid ? ", as a toroid" : "");
    for (std::size_t k = 0; k < y->even_terms.size(); ++k)
      text += fmt::format(", Y{} {}", 2 * k + 2, y->even_terms[k]);
  }
  if (const auto& q = shape->forbes) {
    if (!q->con.empty()) text += fmt::format(", Q-con {}", fmt::join(q->con, " "));
    if (!q->bfs.empty()) text += fmt::format(", Q-bfs {}", fmt::join(q->bfs, " "));
    text += fmt::format(" out to {} {}", q->radius, unit);
  }
  for (std::size_t k = 0; k < shape->asphere.size(); ++k)
    text += fmt::format(", A{} {}", 2 * k + 4, shape->asphere[k]);
  for (const Monomial& term : shape->terms)
    text += fmt::format(", X{}Y{} {}", term.x_power, term.y_power, term.coefficient);
  return text;
}

std::string aperture_text(const AnalysisOptions& options, const Analysis& analysis) {
  const auto [centre, radius] = analysis.zernike_circle;
  if (const auto& clear = options.clear_rectangle)
    return fmt::format("{:.6g} by {:.6g} {} round ({:.6g}, {:.6g})", clear->size.x, clear->size.y,
                       analysis.unit, clear->centre.x, clear->centre.y);
  if (!options.clear_aperture)
    return fmt::format("all that was measured, within {:.4g} {}", 2 * radius, analysis.unit);
  return fmt::format(
      "{:.6g} {} round ({:.6g}, {:.6g}){}", 2 * radius, analysis.unit, centre.x, centre.y,
      options.inner_radius > 0
          ? fmt::format(", less the middle {:.6g} {}", 2 * options.inner_radius, analysis.unit)
          : "");
}

std::string removed_text(const AnalysisOptions& options) {
  constexpr std::array kWords = {"nothing", "piston", "piston and tilt", "piston, tilt and power",
                                 "the best-fit sphere"};
  const bool is_radius = options.remove == Removal::sphere && options.nominal;
  if (!options.align)
    return is_radius ? "piston, tilt and the radius error"
                     : kWords.at(static_cast<std::size_t>(options.remove));
  if (options.remove < Removal::power) return "the placement";
  return options.remove == Removal::power ? "the placement and power"
                                          : "the placement and the radius error";
}

}  // namespace

std::string verdict_banner(const Analysis& analysis, const std::string& reference) {
  const std::string departure =
      fmt::format("The departure from {} is <strong>{} PV</strong> and <strong>{} rms</strong>.",
                  reference, shown(length_text(analysis.pv, analysis.unit)),
                  shown(length_text(analysis.rms, analysis.unit)));
  if (analysis.verdict == Verdict::none)
    return fmt::format(
        "<div class=\"verdict\"><p>{} No tolerance was given, so there is no verdict.</p></div>\n",
        departure);
  std::string rows;
  for (const Check& check : analysis.checks) {
    const auto text = [&](double value) { return shown(check_text(check, value, analysis.unit)); };
    rows += fmt::format(
        R"(<tr><td>{0}</td><td class="number">{1}</td><td class="number">{2}</td><td class="number">{3}</td><td class="{4}">{5}{6}</td></tr>)",
        figure_of(check).words, text(check.value), text(check.error_bar), text(check.limit),
        style_of(standing_of(check)),
        check.is_undecided ? "undecided"
        : check.passes     ? "pass"
                           : "fail",
        check.is_near_limit ? ", within the error bar of the limit" : "");
  }
  const Standing standing = standing_of(analysis);
  const std::string reason =
      standing == Standing::close_pass ? "<strong>Too close to call.</strong> "
      : standing == Standing::undecided
          ? "The part does not pass, for the warnings below: " +
                escape_html(fmt::format("{}. ", fmt::join(analysis.undecided, ", ")))
          : "";
  return fmt::format(
      R"(<div class="verdict {}"><p><strong class="word">{}</strong> {}</p><table><tr><th>Figure</th><th class="number">Measured</th><th class="number">Error bar</th><th class="number">Tolerance</th><th>Result</th></tr>{}</table></div>)"
      "\n",
      style_of(standing), analysis.verdict == Verdict::pass ? "PASS" : word_for(standing),
      reason + departure, rows);
}

std::string warnings_banner(const std::vector<Warning>& warnings, bool is_fit) {
  if (warnings.empty()) {
    return fmt::format(
        "<p class=\"note\">{}</p>\n",
        is_fit ? "The checks on the data and on the fit found nothing amiss."
               : "This surface was not made from slopes, so there are no residuals to check.");
  }
  std::string items;
  for (const Warning& warning : warnings) {
    items +=
        fmt::format("<li><strong>{}:</strong> {} (<code>{}</code>)</li>", headline_of(warning.code),
                    escape_html(warning.message), escape_html(warning.code));
  }
  return fmt::format(
      "<div class=\"verdict warned\"><p><strong>Check before you use this surface: {} "
      "warning{}.</strong></p><ul>{}</ul></div>\n",
      warnings.size(), warnings.size() == 1 ? "" : "s", items);
}

std::string drawing_table(const std::string& name, const Drawing& drawing,
                          const AnalysisOptions& options, const Analysis& analysis) {
  std::string nominal =
      options.nominal ? prescription_text(*options.nominal, analysis.unit) : "none given";
  const auto& [position, tilt] = options.placement;
  if (position.x != 0 || position.y != 0)
    nominal += fmt::format(", at ({:.6g}, {:.6g})", position.x, position.y);
  if (norm(tilt) > 0)
    nominal += fmt::format(", tilted by ({:.6g}, {:.6g}, {:.6g}) degrees", tilt.x, tilt.y, tilt.z);
  if (!drawing.nominal.empty()) nominal += ", from " + drawing.nominal.filename().string();
  return facts_table("Part", {{"name", name.empty() ? "none given" : name},
                              {"report of", time_stamp("%Y-%m-%d %H:%M UTC")},
                              {"prescription", nominal},
                              {"clear aperture", aperture_text(options, analysis)},
                              {"removed", removed_text(options)}});
}

std::string figures_table(const Examination& examined) {
  const Analysis& analysis = examined.analysis();
  Facts departure = analysis_lines(analysis);
  departure.resize(departure.size() - analysis.checks.size());  // the banner has those
  Facts surface = {
      {"sag, PV", length_text(peak_to_valley(examined.part().points()), analysis.unit)}};
  for (const auto& line : best_fit_lines(analysis)) surface.push_back(line);
  for (Facts* facts : {&departure, &surface}) {
    for (auto& fact : *facts) fact.second = with_micro(fact.second);
  }
  return facts_table("Departure", departure) + facts_table("The surface itself", surface);
}

std::string zernike_section(const Examination& examined) {
  constexpr int kTerms = 15;  // up to the fourth order
  const Circle& circle = examined.part().circle();
  const std::string& unit = examined.part().unit();
  std::vector<Warning> cautions;
  const auto [terms, left] =
      fit_zernike({ZernikeScheme::noll, kTerms}, examined.figure(), examined.part(), cautions);
  double largest = 0;
  for (const ZernikeTerm& term : terms) largest = std::max(largest, std::abs(term.coefficient));
  const ShownUnit scale = shown_length_unit(unit, largest);
  const int decimals =
      largest > 0
          ? std::clamp(3 - static_cast<int>(std::floor(std::log10(largest * scale.factor))), 0, 12)
          : 0;
  std::string rows;
  for (const ZernikeTerm& term : terms) {
    const double share = largest > 0 ? 50 * term.coefficient / largest : 0;
    rows += fmt::format(
        R"(<tr><td class="number">{}</td><td class="number">{}</td><td class="number">{}</td><td>{}</td><td class="number">{:.{}f}</td><td class="bar"><div style="margin-left:{:.1f}%;width:{:.1f}%"></div></td></tr>)",
        term.index, term.n, term.m, aberration_name(term), term.coefficient * scale.factor,
        decimals, 50 + std::min(share, 0.0), std::abs(share));
  }
  return fmt::format(
      R"(<section><h2>Zernike terms of the departure, with {} removed</h2><p class="note">They leave {} rms. In Noll's order with unit rms, on the circle of radius {:.6g} {} round ({:.4g}, {:.4g}). m &gt; 0 is a cosine.{}</p><table><tr><th class="number">Term</th><th class="number">n</th><th class="number">m</th><th>Name</th><th class="number">Coefficient ({})</th><th></th></tr>{}</table></section>)"
      "\n",
      removed_text(examined.options()), shown(length_text(left, unit)), circle.radius,
      escape_html(unit), circle.centre.x, circle.centre.y,
      cautions.empty() ? "" : " Take care: " + escape_html(cautions[0].message) + ".",
      shown(scale.name), rows);
}

std::string pieces_table(const Analysis& analysis) {
  std::string rows;
  for (std::size_t k = 0; const std::vector<std::string>& row : piece_rows(analysis)) {
    rows += "<tr>";
    for (const std::string& cell : row)
      rows += fmt::format(R"(<{0} class="number">{1}</{0}>)", k == 0 ? "th" : "td", shown(cell));
    rows += "</tr>";
    ++k;
  }
  return "<table>" + rows + "</table>";
}

std::string tiles_section(const Reconstruction& result) {
  if (result.summary.tiles.empty()) return "";
  std::string rows;
  for (const Tile& tile : result.summary.tiles) {
    rows += fmt::format(R"(<tr><td>{}</td><td class="number">{}</td>)", escape_html(tile.name),
                        tile.samples);
    for (const std::string& cell :
         {fmt::format("{:.4g}, {:.4g}", tile.centre.x, tile.centre.y), slope_text(tile.tilt.x),
          slope_text(tile.tilt.y), slope_text(tile.slope_residual_rms)})
      rows += fmt::format(R"(<td class="number">{}</td>)", tile.samples > 0 ? shown(cell) : "");
    rows += "</tr>";
  }
  return fmt::format(
      R"(<section><h2>Tiles</h2><p class="note">A tilt is what a tile's slopes have beyond the surface's. An error of the sensor that is a curvature or a twist cannot be told from the part's.</p><table><tr><th>Tile</th><th class="number">Samples</th><th class="number">Centre ({})</th><th class="number">Tilt in dz/dx</th><th class="number">Tilt in dz/dy</th><th class="number">Residual, rms</th></tr>{}</table></section>)"
      "\n",
      escape_html(result.unit), rows);
}

std::string fit_figures(const Reconstruction& result, const std::optional<Map>& sigma) {
  const FitSummary& summary = result.summary;
  const Domain domain = result.surface.domain();
  const auto length = [&](double value) { return length_text(value, result.unit); };
  std::string list;
  const auto add = [&](std::string_view name, const std::string& value) {
    list += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", name, shown(value));
  };
  add("Size", fmt::format("{:.4g} × {:.4g} {}", domain.width(), domain.height(), result.unit));
  if (summary.samples > 0) {
    add("Samples used", std::to_string(summary.samples - summary.samples_rejected));
    add("Samples skipped, rejected",
        fmt::format("{}, {}", summary.samples_skipped, summary.samples_rejected));
    add("Cut-off wavelength", length_text(summary.cutoff_wavelength, result.unit));
    if (summary.height_noise) {
      add("Estimated height noise", length(*summary.height_noise));
    } else {
      add("Slope residual, rms", slope_text(summary.slope_residual_rms));
      add("Estimated slope noise", slope_text(summary.slope_noise));
    }
    if (sigma)
      add("Largest height uncertainty", fmt::format("{:.3g} {}", sigma->high, sigma->unit));
    if (summary.heights > 0) add("Height residual, rms", length(summary.height_residual_rms));
  }
  if (!summary.frame.empty()) add("Frame", summary.frame);
  if (const auto& spread = summary.repeatability)
    add(fmt::format("Repeatability of {} frames, rms", spread->frames), length(spread->rms));
  if (const auto& rays = summary.rays) {
    add("Spot residual, rms", length(rays->landing_error_rms));
    add(fmt::format("Change of shape for 1 {} of pinned distance, rms", result.unit),
        std::isnan(rays->rms_per_distance) ? "unknown" : length(rays->rms_per_distance));
  }
  if (const auto& landing = summary.landing) {
    add("Landing error at the targets, rms", length(landing->at_targets));
    add("Landing error between them, rms", std::isnan(landing->between_targets)
                                               ? "unknown"
                                               : "about " + length(landing->between_targets));
    add("Landing tolerance", length(landing->tolerance));
  }
  add("Spans", fmt::format("{} × {}", result.surface.knots_x().size() - 7,
                           result.surface.knots_y().size() - 7));
  std::string html = "<dl class=\"keys\">" + list + "</dl>";
  const auto add_note = [&](const std::string& text) {
    html += "<p class=\"note\">" + escape_html(text) + ".</p>";
  };
  if (summary.base) add_note("The fit was smoothed towards " + summary.base->description);
  if (summary.uneven_noise)
    add_note("The fit learnt weights for uneven noise: " + summary.uneven_noise->description);
  return html;
}

}  // namespace sagfit::detail
