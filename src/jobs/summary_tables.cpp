// The CSV files that sum up a batch of fits, or of inspections.

#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <utility>

#include <cmath>
#include "analysis/judged_figures.hpp"
#include "io/text/cells.hpp"
#include "jobs/batch_summary.hpp"
#include "jobs/named_table.hpp"
#include "jobs/stale_outputs.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace detail {
namespace {

void append_codes(std::string& codes, const std::vector<Warning>& warnings) {
  for (const Warning& warning : warnings)
    codes.append(codes.empty() ? "" : " ").append(warning.code);
}

// Programs count on the places of these columns, so others come after them.
constexpr std::string_view kFitColumns =
    "input,output,status,unit,samples,samples_skipped,samples_rejected,spans_x,spans_y,"
    "smoothing,slope_residual_rms,slope_noise,seconds,warnings,error";
constexpr std::string_view kAnalysisColumns =
    "verdict,out_of_tolerance,pv,rms,slope_rms,band_rms,band_slope_rms,radius_error,decentre_x,"
    "decentre_y,tilt_x,tilt_y,tilt_z";

std::string column_of(const Check& check) {
  const JudgedFigure& figure = figure_of(check);
  if (figure.kind == kRadius) return check.figure + "_error";
  return (figure.kind & (kSlope | kBandHeight | kBandSlope)) != 0 ? check.figure + "_rms"
                                                                  : check.figure;
}

void set_analysis(const Analysis& a, NamedTable& table) {
  table.set("verdict", a.verdict == Verdict::none ? "" : to_string(a.verdict));
  const BandFigures band = a.band.value_or(BandFigures{0, 0, kNan, kNan});
  constexpr Vec3 kUnknown{kNan, kNan, kNan};
  const auto [position, tilt] =
      a.alignment ? a.alignment->placement : Placement{kUnknown, kUnknown};
  for (const auto& [column, value] : {std::pair{"pv", a.pv},
                                      {"rms", a.rms},
                                      {"slope_rms", a.slope_rms},
                                      {"band_rms", band.rms},
                                      {"band_slope_rms", band.slope_rms},
                                      {"radius_error", a.radius_error.value_or(kNan)},
                                      {"decentre_x", position.x},
                                      {"decentre_y", position.y},
                                      {"tilt_x", tilt.x},
                                      {"tilt_y", tilt.y},
                                      {"tilt_z", tilt.z}})
    table.set(column, value);
  table.set("undecided", fmt::format("{}", fmt::join(a.undecided, " ")));
  table.set("slope_unit", "rad");
  table.set("tilt_unit", "degrees");
  if (a.radius_y_error) table.set("radius_y_error", *a.radius_y_error);
  if (const auto& iso = a.iso_10110) {
    for (const auto& [column, value] : {std::pair{"power", iso->power},
                                        {"irregularity", iso->irregularity},
                                        {"rii", iso->rii},
                                        {"rms_t", iso->rms_t},
                                        {"rms_i", iso->rms_i},
                                        {"rms_a", iso->rms_a}})
      table.set(column, value);
  }
  std::vector<std::string> out, close;
  for (const Check& check : a.checks) {
    if (!check.passes && !check.is_undecided) out.push_back(check.figure);
    if (check.is_near_limit) close.push_back(check.figure);
    table.set(column_of(check), check.value);
    table.set(column_of(check) + "_limit", check.limit);
    table.set(column_of(check) + "_error_bar", check.error_bar);
  }
  table.set("out_of_tolerance", fmt::format("{}", fmt::join(out, " ")));
  if (!a.checks.empty()) table.set("near_limit", fmt::format("{}", fmt::join(close, " ")));
}

void add_result(const JobResult& result, NamedTable& table) {
  table.rows.emplace_back();
  table.set("input", as_text(result.job.input.string()));
  table.set("status", to_string(result.status));
  table.set("error", as_text(result.error));
  if (!result.job.frame.empty()) table.set("frame", as_text(result.job.frame));
  if (result.status == JobStatus::failed) return;
  const FitSummary& s = result.summary;
  table.set("output", as_text(result.job.output.string()));
  table.set("unit", as_text(result.unit));
  for (const auto& [column, count] : {std::pair{"samples", s.samples},
                                      {"samples_skipped", s.samples_skipped},
                                      {"samples_rejected", s.samples_rejected}})
    table.set(column, std::to_string(count));
  table.set("spans_x", std::to_string(s.spans.x));
  table.set("spans_y", std::to_string(s.spans.y));
  for (const auto& [column, value] : {std::pair{"smoothing", s.smoothing},
                                      {"slope_residual_rms", s.slope_residual_rms},
                                      {"slope_noise", s.slope_noise}})
    table.set(column, fmt::format("{}", value));
  table.set("seconds", fmt::format("{:.3f}", s.seconds));
  table.set("warnings", as_text(warning_codes(result)));
  if (result.analysis) set_analysis(*result.analysis, table);
}

// A fit outside any batch may have written over it.
bool was_replaced(const std::filesystem::path& surface, const std::string& listed_residual) {
  constexpr double kRounded = 0.005;  // a spreadsheet saves the three digits that it shows
  const std::optional<FitSummary> saved = saved_summary(surface);
  const double listed = parse_number(listed_residual).value_or(Number{kNan, 0}).value;
  return !saved || saved_job(surface) == "" ||
         std::abs(saved->slope_residual_rms - listed) > kRounded * listed;
}

// An earlier run may have been made from another folder, so a surface's name says whose a row is.
class EarlierRows {
 public:
  EarlierRows(const std::vector<JobResult>& results, std::filesystem::path folder)
      : folder_(std::move(folder)) {
    for (const JobResult& result : results) {
      surfaces_.insert(result.job.output.filename().string());
      inputs_.insert(as_text(result.job.input.string()));
    }
  }

  std::optional<EarlierOutput> keep(NamedTable::Row& row) const {
    std::string name = std::filesystem::path(row["output"]).filename().string();
    std::error_code ignored;
    if (name.starts_with('\'') && !std::filesystem::exists(folder_ / name, ignored))
      name.erase(0, 1);
    if (name.empty()
            ? inputs_.contains(row["input"])
            : surfaces_.contains(name) || !std::filesystem::exists(folder_ / name, ignored))
      return std::nullopt;
    EarlierOutput earlier{name, row["input"], row["frame"], row["error"]};
    if (name.empty()) return earlier;
    earlier.is_stale = row["status"] == "stale" || changed_input(folder_ / name) ||
                       was_replaced(folder_ / name, row["slope_residual_rms"]);
    row["status"] = earlier.is_stale ? "stale" : "earlier";
    if (!earlier.is_stale) return earlier;
    mark_report_stale(folder_ / name);
    if (row["verdict"].empty()) return earlier;
    row["verdict"] = to_string(Verdict::fail);
    row["undecided"] = "input_changed";
    return earlier;
  }

 private:
  std::filesystem::path folder_;
  std::set<std::string> surfaces_, inputs_;
};

}  // namespace

std::string warning_codes(const JobResult& result) {
  std::string codes;
  append_codes(codes, result.summary.warnings);
  if (result.analysis) append_codes(codes, result.analysis->warnings);
  return codes;
}

EarlierOutputs write_summary_table(const std::vector<JobResult>& results, bool has_drawing,
                                   const std::filesystem::path& path) {
  NamedTable before = NamedTable::parse(earlier_text(path)), table;
  table.add_columns(kFitColumns);
  if (has_drawing) table.add_columns(kAnalysisColumns);
  if (std::ranges::any_of(results, [](const JobResult& r) { return !r.job.frame.empty(); }))
    table.add_columns("frame");
  for (const JobResult& result : results) add_result(result, table);
  const EarlierRows rows(results, path.parent_path());
  EarlierOutputs kept;
  for (NamedTable::Row& row : before.rows) {
    const std::optional<EarlierOutput> earlier = rows.keep(row);
    if (!earlier) continue;
    kept.push_back(*earlier);
    table.rows.emplace_back();
    for (const std::string& column : before.columns) table.set(column, row[column]);
    if (!row["undecided"].empty()) table.set("undecided", row["undecided"]);
  }
  table.write(path);
  return kept;
}

}  // namespace detail

void write_inspections(std::span<const Inspection> inspections, const std::filesystem::path& path) {
  using namespace detail;
  NamedTable table;
  table.add_columns(fmt::format("input,unit,{},warnings,error", kAnalysisColumns));
  for (const auto& [input, analysis, error] : inspections) {
    table.rows.emplace_back();
    table.set("input", as_text(input.string()));
    table.set("error", as_text(error));
    if (!analysis) continue;
    std::string codes;
    append_codes(codes, analysis->warnings);
    table.set("unit", as_text(analysis->unit));
    table.set("warnings", as_text(codes));
    set_analysis(*analysis, table);
  }
  table.write(path);
}

}  // namespace sagfit
