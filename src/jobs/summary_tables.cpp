// The CSV files that sum up a batch of fits, or of inspections.

#include <algorithm>
#include <cmath>

#include "io/files/output_file.hpp"
#include "io/text/strings.hpp"
#include "jobs/batch_summary.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace detail {
namespace {

// The apostrophe keeps a spreadsheet from running a name such as "=1+1.csv" as a formula.
std::string csv_text(std::string_view text) {
  std::string cell = to_utf8(text);
  if (cell.find_first_of("=+-@\t\r") <= std::min(cell.find_first_not_of(' '), cell.size()))
    cell.insert(0, 1, '\'');
  if (cell.find_first_of(",;\"\r\n\t") == std::string::npos) return cell;
  return fmt::format("\"{}\"", replace_all(cell, "\"", "\"\""));
}

void append_codes(std::string& codes, const std::vector<Warning>& warnings) {
  for (const Warning& warning : warnings)
    codes.append(codes.empty() ? "" : " ").append(warning.code);
}

constexpr std::string_view kAnalysisColumns =
    "verdict,out_of_tolerance,pv,rms,slope_rms,band_rms,band_slope_rms,radius_error,decentre_x,"
    "decentre_y,tilt_x,tilt_y,tilt_z";

std::string analysis_cells(const std::optional<Analysis>& analysis) {
  if (!analysis)
    return std::string(static_cast<std::size_t>(std::ranges::count(kAnalysisColumns, ',')), ',');
  std::string failed;
  for (const Check& check : analysis->checks) {
    if (!check.passes) failed.append(failed.empty() ? "" : " ").append(check.figure);
  }
  std::string cells = fmt::format(
      "{},{}", analysis->verdict == Verdict::none ? "" : to_string(analysis->verdict), failed);
  constexpr Vec3 kUnknown{kNan, kNan, kNan};
  const BandFigures band = analysis->band.value_or(BandFigures{0, 0, kNan, kNan});
  const auto [position, tilt] =
      analysis->alignment ? analysis->alignment->placement : Placement{kUnknown, kUnknown};
  for (const double value :
       {analysis->pv, analysis->rms, analysis->slope_rms, band.rms, band.slope_rms,
        analysis->radius_error.value_or(kNan), position.x, position.y, tilt.x, tilt.y, tilt.z})
    cells += std::isnan(value) ? "," : fmt::format(",{}", value);
  return cells;
}

}  // namespace

std::string warning_codes(const JobResult& result) {
  std::string codes;
  append_codes(codes, result.summary.warnings);
  if (result.analysis) append_codes(codes, result.analysis->warnings);
  return codes;
}

void write_summary_table(const std::vector<JobResult>& results, bool has_drawing,
                         const std::filesystem::path& path) {
  OutputFile file(path);
  const bool has_frames =
      std::ranges::any_of(results, [](const JobResult& r) { return !r.job.frame.empty(); });
  const auto end_row = [&](std::string_view cells, std::string_view frame) {
    if (has_drawing) file.print(",{}", cells);
    if (has_frames) file.print(",{}", csv_text(frame));
    file.write("\n");
  };
  file.write(
      "input,output,status,unit,samples,samples_skipped,samples_rejected,spans_x,spans_y,"
      "smoothing,slope_residual_rms,slope_noise,seconds,warnings,error");
  end_row(kAnalysisColumns, "frame");
  for (const JobResult& result : results) {
    const FitSummary& s = result.summary;
    const std::string input = csv_text(result.job.input.string());
    if (result.status == JobStatus::failed) {
      file.print("{},,failed,,,,,,,,,,,,{}", input, csv_text(result.error));
    } else {
      file.print("{},{},{},{},{},{},{},{},{},{},{},{},{:.3f},{},", input,
                 csv_text(result.job.output.string()), to_string(result.status),
                 csv_text(result.unit), s.samples, s.samples_skipped, s.samples_rejected, s.spans.x,
                 s.spans.y, s.smoothing, s.slope_residual_rms, s.slope_noise, s.seconds,
                 csv_text(warning_codes(result)));
    }
    end_row(analysis_cells(result.analysis), result.job.frame);
  }
  file.commit();
}

}  // namespace detail

void write_inspections(std::span<const Inspection> inspections, const std::filesystem::path& path) {
  using namespace detail;
  OutputFile file(path);
  file.print("input,unit,{},warnings,error\n", kAnalysisColumns);
  for (const auto& [input, analysis, error] : inspections) {
    std::string codes;
    if (analysis) append_codes(codes, analysis->warnings);
    file.print("{},{},{},{},{}\n", csv_text(input.string()),
               csv_text(analysis ? analysis->unit : ""), analysis_cells(analysis), csv_text(codes),
               csv_text(error));
  }
  file.commit();
}

}  // namespace sagfit
