#pragma once

// A part against its drawing, as the command's analyze, report and export do it.

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "sagfit/analysis.hpp"
#include "sagfit/io/write.hpp"

namespace sagfit {

/// An Ellipse whose distances may carry a unit.
struct DrawnEllipse {
  Length p{}, q{};
  double angle = 0;
};

/// What parts are judged against, whatever unit each of them is in. What is set here takes the
/// place of the same thing in `analysis`.
struct Drawing {
  AnalysisOptions analysis{};
  /// A file for read_nominal_data.
  std::filesystem::path nominal{};
  std::optional<int> nominal_surface{};
  /// Left empty, a report with nothing to judge shows the departure from the best-fit sphere.
  std::optional<Removal> remove{};
  /// Diameters. The centre is in the unit of the first.
  std::optional<Length> clear_aperture{}, obscuration{};
  Vec2 centre{};
  /// Of a surface in pieces, that one alone, counted from 1.
  std::optional<std::size_t> piece{};
  /// With this, the clear aperture is a rectangle, and `clear_aperture` is its width.
  std::optional<Length> clear_height{};
  /// The nominal's section along x.
  std::optional<DrawnEllipse> ellipse{};
};

/// `inspect`, with the warnings of the nominal's reader.
Analysis inspect_part(const Reconstruction& result, const Drawing& drawing);

/// `write_report`, led by the verdict and the departure from the drawing.
Analysis report_part(const Reconstruction& result, const Drawing& drawing,
                     const std::filesystem::path& path, const ReportOptions& options = {});

/// `export_surface` over the drawing's clear aperture. With a nominal, an alignment, a removal or
/// a band it writes the departure. Returns what there is to warn of.
std::vector<Warning> export_part(const Reconstruction& result, const Drawing& drawing,
                                 const std::filesystem::path& path,
                                 const ExportOptions& options = {});

/// One saved surface: its analysis, which has the fit's warnings first, or else an error.
struct Inspection {
  std::filesystem::path input{};
  std::optional<Analysis> analysis{};
  std::string error{};
};

/// Inspects the named surface files, and those directly inside the named folders. A failed one
/// stops no other.
std::vector<Inspection> inspect_files(const std::vector<std::filesystem::path>& inputs,
                                      const Drawing& drawing);

/// A row of CSV for each.
void write_inspections(std::span<const Inspection> inspections, const std::filesystem::path& path);

/// Writes frequency,psd as CSV, with their units.
void write_spectrum(const Analysis& analysis, const std::filesystem::path& path);

/// The same for the one-sided spectrum along x, or along y.
void write_spectrum_x(const Analysis& analysis, const std::filesystem::path& path);
void write_spectrum_y(const Analysis& analysis, const std::filesystem::path& path);

/// One JSON object, with the keys of the command's --json.
std::string analysis_json(const Analysis& analysis);

/// For people: "-", "pass", "UNDECIDED" or "FAIL".
const char* verdict_word(const Analysis& analysis);

/// For people: a label and a text for the placement, each figure of the departure and each check.
std::vector<std::pair<std::string, std::string>> analysis_lines(const Analysis& analysis);
/// The same for the best-fit sphere and, unless the surface is too flat to have one, the conic.
std::vector<std::pair<std::string, std::string>> best_fit_lines(const Analysis& analysis);
/// A row of headings, and one for each piece. Empty if there are none.
std::vector<std::vector<std::string>> piece_rows(const Analysis& analysis);

}  // namespace sagfit
