#include "io/report/report.hpp"

#include <initializer_list>

#include <utility>
#include "analysis/piece_analysis.hpp"
#include "analysis/tolerances.hpp"
#include "io/drawing.hpp"
#include "io/files/output_file.hpp"
#include "io/flag_text.hpp"
#include "io/report/html.hpp"
#include "io/report/picture.hpp"
#include "io/report/report_sections.hpp"
#include "io/report/svg_plots.hpp"
#include "io/text/strings.hpp"
#include "support/fail.hpp"
#include "support/parallel.hpp"
#include "surface/pieces.hpp"

namespace sagfit {
namespace detail {
namespace {

constexpr std::size_t kPageCells = 256, kPictureCells = 600, kThumbnailCells = 64;

std::string reference_of(const AnalysisOptions& options) {
  if (options.nominal) return "the nominal";
  if (options.remove == Removal::sphere) return "the best-fit sphere";
  return options.remove == Removal::power ? "the best-fit paraboloid" : "a flat";
}

class ReportPage {
 public:
  ReportPage(const Examination& examined, const Analysis& analysis, const ReadDrawing& read)
      : examined_(examined),
        analysis_(analysis),
        read_(read),
        result_(examined.part().result()),
        figures_(examined, reference_of(read.options), kPageCells) {}

  // A part with a drawing leads with its departure, and any other surface with its sag.
  std::string html(const Drawing& drawing, std::string name) const {
    const Analysis& analysis = analysis_;
    const bool is_whole = analysis.pieces.empty(), has_nominal = is_whole && read_.options.nominal;
    if (name.empty()) name = std::filesystem::path(result_.source).filename().string();
    std::string lead, departure, zernike, measurement;
    run_together(
        0, {[&] { measurement = measurement_section(has_nominal); },
            [&] { departure = is_whole ? departure_section(has_nominal) : pieces_section(); },
            [&] { zernike = is_whole && !analysis.is_strip ? zernike_section(examined_) : ""; },
            [&] { lead = maps({has_nominal ? figures_.departure() : figures_.sag()}); }});
    const std::string body =
        verdict_banner(analysis,
                       reference_of(read_.options) + (is_whole ? "" : ", in the worst piece,")) +
        warnings_banner(warnings(), result_.summary.samples > 0) + "<div class=\"figures lead\">" +
        lead + "<div>" +
        drawing_table(name, drawing, is_whole ? examined_.options() : read_.options, analysis) +
        (is_whole ? figures_table(examined_) : "") + "</div></div>\n" + departure + zernike +
        measurement + tiles_section(result_) + provenance();
    return html_page(name.empty() ? "Surface report" : "Surface report: " + name, body);
  }

 private:
  std::vector<Warning> warnings() const {
    std::vector<Warning> all = result_.summary.warnings;
    for (const Warning& warning : analysis_.warnings) {
      // The table of terms has its own caution, and a fit may have read the same nominal.
      const bool is_known = std::ranges::count(all, warning.message, &Warning::message) > 0;
      if (!is_known && warning.code != "zernike_ill_conditioned") all.push_back(warning);
    }
    return all;
  }

  std::string maps(std::initializer_list<std::optional<Map>> all) const {
    std::string html;
    for (const std::optional<Map>& map : all) {
      if (map) html += map_figure(*map, result_.surface.domain(), result_.unit);
    }
    return html;
  }

  std::string sections(const std::vector<Section>& both) const {
    std::string html;
    for (const Section& section : both) html += section_figure(section, result_.unit);
    return html;
  }

  std::string pieces_section() const {
    const std::vector<Map> both = figures_.of_pieces(analysis_.pieces);
    return R"(<h2>Pieces</h2><p class="note">Each piece is judged by itself, and the verdict is that of the worst. For the maps of one, give --piece.</p><div class="figures">)" +
           maps({both[0], both[1]}) + "</div>" + pieces_table(analysis_) + "\n";
  }

  std::string departure_section(bool has_nominal) const {
    return R"(<h2>Departure</h2><p class="note">Grey has no data. Point at a map or a section to read a value.</p><div class="figures">)" +
           sections(figures_.departure_sections()) +
           maps({has_nominal ? std::nullopt : std::optional(figures_.departure()), figures_.slope(),
                 figures_.curvature(), figures_.band()}) +
           spectrum_figure(examined_.analysis(), examined_.is_along_y()) + "</div>\n";
  }

  std::string measurement_section(bool has_nominal) const {
    const std::optional<Map> sigma = figures_.uncertainty();
    const std::string note =
        sigma ? fmt::format(
                    "<p class=\"note\">The uncertainty {}comes from random noise and from what "
                    "lies between the samples, and leaves out systematic error.</p>",
                    result_.summary.pins.empty() ? "" : "is relative to the pins. It ")
              : "";
    return "<h2>Measurement</h2>" + fit_figures(result_, sigma) + note +
           "<div class=\"figures lead\">" + sections(figures_.sag_sections()) +
           maps({has_nominal ? std::optional(figures_.sag()) : std::nullopt,
                 figures_.slope_residual(), sigma, figures_.coverage()}) +
           "</div>\n";
  }

  std::string provenance() const {
    std::string html;
    if (const std::vector<std::string> lines = read_as_lines(result_.summary.read_as);
        !lines.empty()) {
      html += "<section><h2>How the file was read</h2><pre>";
      for (const std::string& line : lines) html += escape_html(line) + "\n";
      html += "</pre></section>";
    }
    if (result_.summary.samples > 0)
      html += "<section><h2>To repeat the fit</h2><pre>" + escape_html(repeat_command(result_)) +
              "</pre></section>\n";
    return html;
  }

  const Examination& examined_;
  const Analysis& analysis_;
  const ReadDrawing& read_;
  const Reconstruction& result_;
  Figures figures_;
};

Map chosen_map(const Figures& figures, ReportMap choice) {
  if (choice == ReportMap::sag) return figures.sag();
  if (choice == ReportMap::departure) return figures.departure();
  if (choice == ReportMap::slope) return figures.slope();
  if (choice == ReportMap::curvature) return figures.curvature();
  if (const std::optional<Map> band = figures.band()) return *band;
  fail("a map of a band needs the band's wavelengths");
}

}  // namespace

Reported write_part_report(const Reconstruction& whole, const Drawing& drawing,
                           const std::filesystem::path& path, const ReportOptions& options) {
  const std::string extension = lower_case(path.extension().string());
  if (!is_one_of(extension, {".html", ".htm", ".png"}))
    fail("{}: the extension picks the format; use .html or .png", path.string());
  const Reconstruction result = drawing.piece ? piece_of(whole, *drawing.piece) : whole;
  OutputFile file(path);
  ReadDrawing read(drawing, result.unit);
  AnalysisOptions& asked = read.options;
  if (!drawing.remove && asked.remove == Removal::piston && !asked.nominal && !asked.align &&
      (!has_any(asked.tolerances) || is_in_pieces(result.surface)))
    asked.remove = Removal::sphere;
  asked.spectrum = asked.spectrum || extension != ".png";
  if (extension == ".png" && options.map != ReportMap::sag)
    require_one_piece(result.surface, "that map is of one piece");
  const AnalysisOptions of_whole = options_for_whole(result, asked);
  const Examination examined(result, of_whole);
  Analysis analysis = examined.analysis();
  add_pieces(result, asked, analysis);
  analysis = read.complete(std::move(analysis));
  if (extension == ".png") {
    const Map map = chosen_map(Figures(examined, reference_of(asked), kPictureCells), options.map);
    file.write(labelled_picture(map, result.surface.domain(), result.unit));
  } else {
    file.write(ReportPage(examined, analysis, read).html(drawing, options.name));
  }
  file.commit();
  return {analysis, bare_picture(Figures(examined, "", kThumbnailCells).thumbnail())};
}

}  // namespace detail

Analysis report_part(const Reconstruction& result, const Drawing& drawing,
                     const std::filesystem::path& path, const ReportOptions& options) {
  return detail::write_part_report(result, drawing, path, options).analysis;
}

void write_report(const Reconstruction& result, const std::filesystem::path& path,
                  const ReportOptions& options) {
  report_part(result, {.analysis = {.zernike_terms = 0}}, path, options);
}

}  // namespace sagfit
