#include <fmt/format.h>

#include <cmath>

#include "io/files/output_file.hpp"
#include "io/flag_text.hpp"
#include "io/report/html.hpp"
#include "io/report/picture.hpp"
#include "io/report/svg_plots.hpp"
#include "io/text/strings.hpp"
#include "sagfit/analysis.hpp"
#include "sagfit/io/write.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace {

using namespace detail;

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
           {"too_steep", "The surface is nearly vertical"},
       }) {
    if (code == known) return words;
  }
  return "About the input";
}

std::string verdict(const FitSummary& summary) {
  if (summary.warnings.empty()) {
    return fmt::format("<div class=\"verdict\"><p>{}</p></div>\n",
                       summary.samples > 0
                           ? "<strong>No warnings.</strong> The checks on the data and on the fit "
                             "found nothing amiss."
                           : "<strong>Not a fit.</strong> This surface was not made from slopes, "
                             "so there are no residuals to check.");
  }
  std::string items;
  for (const Warning& warning : summary.warnings) {
    items +=
        fmt::format("<li><strong>{}:</strong> {} (<code>{}</code>)</li>", headline_of(warning.code),
                    escape_html(warning.message), escape_html(warning.code));
  }
  return fmt::format(
      "<div class=\"verdict warned\"><p><strong>Check before you use this surface: {} "
      "warning{}.</strong></p><ul>{}</ul></div>\n",
      summary.warnings.size(), summary.warnings.size() == 1 ? "" : "s", items);
}

std::string key_figures(const Reconstruction& result, const Analysis& departure,
                        const std::optional<Map>& sigma) {
  const FitSummary& summary = result.summary;
  const Domain domain = result.surface.domain();
  const auto length = [&](double value) { return length_text(value, result.unit); };
  std::string list;
  const auto add = [&](std::string_view name, const std::string& value) {
    list += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", name, escape_html(value));
  };
  add("Size", fmt::format("{:.4g} × {:.4g} {}", domain.width(), domain.height(), result.unit));
  add("Sag, peak to valley",
      length(analyze(result.surface, result.aperture, {.zernike_terms = 0}).pv));
  add("Best-fit radius", std::isfinite(departure.sphere.radius)
                             ? fmt::format("{:.7g} {}", departure.sphere.radius, result.unit)
                             : "flat");
  add("Departure, peak to valley", length(departure.pv));
  add("Departure, rms", length(departure.rms));
  add("Departure, rms slope", slope_text(departure.slope_rms));
  if (summary.samples > 0) {
    add("Samples used", std::to_string(summary.samples - summary.samples_rejected));
    add("Samples skipped, rejected",
        fmt::format("{}, {}", summary.samples_skipped, summary.samples_rejected));
    add("Slope residual, rms", slope_text(summary.slope_residual_rms));
    add("Estimated slope noise", slope_text(summary.slope_noise));
    if (sigma)
      add("Largest height uncertainty", fmt::format("{:.3g} {}", sigma->high, sigma->unit));
    if (summary.heights > 0) add("Height residual, rms", length(summary.height_residual_rms));
  }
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
  const std::string base = summary.base ? "<p class=\"note\">The fit was smoothed towards " +
                                              escape_html(summary.base->description) + ".</p>"
                                        : "";
  return "<section><h2>Key figures</h2><dl class=\"keys\">" + list + "</dl>" + base +
         "</section>\n";
}

std::string_view aberration_name(const ZernikeTerm& term) {
  if (term.n <= 1) return term.n == 0 ? "piston" : "tilt";
  constexpr std::array<std::string_view, 5> kByOrder = {"spherical", "coma", "astigmatism",
                                                        "trefoil", "tetrafoil"};
  return term.n == 2 && term.m == 0 ? "power"
                                    : kByOrder.at(static_cast<std::size_t>(std::abs(term.m)));
}

std::string zernike_table(const Analysis& analysis, const std::string& unit) {
  std::string rows;
  for (const ZernikeTerm& term : analysis.zernike) {
    rows += fmt::format(
        R"(<tr><td class="number">{}</td><td class="number">{}</td><td class="number">{}</td><td>{}</td><td class="number">{:.4e}</td></tr>)",
        term.index, term.n, term.m, aberration_name(term), term.coefficient);
  }
  std::string cautions;
  for (const Warning& warning : analysis.warnings)
    cautions += " Take care: " + escape_html(warning.message) + ".";
  const Circle& circle = analysis.zernike_circle;
  return fmt::format(
      R"(<section><h2>Zernike terms</h2><p class="note">Of the sag, in Noll's order with unit rms, on the circle of radius {0:.6g} {1} round ({2:.4g}, {3:.4g}). m &gt; 0 is a cosine.{4}</p><table><tr><th class="number">Term</th><th class="number">n</th><th class="number">m</th><th>Name</th><th class="number">Coefficient ({1})</th></tr>{5}</table></section>)"
      "\n",
      circle.radius, escape_html(unit), circle.centre.x, circle.centre.y, cautions, rows);
}

std::string report_page(const Reconstruction& result) {
  const Figures figures(result, 256);
  const Analysis departure = analyze(result.surface, result.aperture, {.remove = Removal::sphere});
  const std::optional<Map> sigma = figures.uncertainty();
  std::string body = verdict(result.summary) + key_figures(result, departure, sigma);

  body +=
      R"(<h2>Maps</h2><p class="note">Grey has no data. Point at a map or a section to read a value.)";
  if (sigma)
    body +=
        " The uncertainty is relative to the pins. It comes from random slope noise and from what "
        "lies between the samples, and leaves out systematic error.";
  body += "</p><div class=\"figures\">\n";
  for (const std::optional<Map>& map :
       {std::optional(figures.sag()), std::optional(figures.departure()), figures.slope_residual(),
        sigma, std::optional(figures.coverage())}) {
    if (map) body += map_figure(*map, result.surface.domain(), result.unit);
  }
  body += "</div><section><h2>Sections</h2><div class=\"figures\">\n";
  for (const Section& section : figures.sections()) body += section_figure(section, result.unit);
  body += "</div></section>" + zernike_table(departure, result.unit);
  if (const std::vector<std::string> lines = read_as_lines(result.summary.read_as); !lines.empty())
    body += "<section><h2>How the file was read</h2><pre>" +
            escape_html(fmt::format("{}", fmt::join(lines, "\n"))) + "</pre></section>";
  if (result.summary.samples > 0) {
    body += "<section><h2>To repeat the fit</h2><pre>" + escape_html(repeat_command(result)) +
            "</pre></section>\n";
  }
  const std::string name = std::filesystem::path(result.source).filename().string();
  return html_page(name.empty() ? "Surface report" : "Surface report: " + name, body);
}

}  // namespace

void write_report(const Reconstruction& result, const std::filesystem::path& path,
                  const ReportOptions& options) {
  const std::string extension = lower_case(path.extension().string());
  if (!is_one_of(extension, {".html", ".htm", ".png"})) {
    fail("{}: the extension picks the format; use .html or .png", path.string());
  }
  OutputFile file(path);
  if (extension == ".png") {
    const Figures figures(result, 600);
    const Map map = options.map == ReportMap::sag ? figures.sag() : figures.departure();
    file.write(labelled_picture(map, result.surface.domain(), result.unit));
  } else {
    file.write(report_page(result));
  }
  file.commit();
}

}  // namespace sagfit
