// The page that sums up a batch.

#include <algorithm>
#include <cctype>

#include "analysis/tolerances.hpp"
#include "io/export/exporters.hpp"
#include "io/report/html.hpp"
#include "io/report/scales.hpp"
#include "jobs/batch_summary.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

std::string link_to(const std::filesystem::path& file) {
  std::string address = "./";
  for (const char c : file.filename().string()) {
    const auto byte = static_cast<unsigned char>(c);
    const bool is_plain =
        byte < 0x80 && (std::isalnum(byte) != 0 || c == '.' || c == '-' || c == '_');
    address += is_plain ? std::string(1, c) : fmt::format("%{:02X}", byte);
  }
  return address;
}

// With its folder, since two inputs may have the same name.
std::string short_name(const JobResult& result) {
  const std::filesystem::path& input = result.job.input;
  return escape_html((input.parent_path().filename() / input.filename()).string() +
                     (result.job.frame.empty() ? "" : ", frame " + result.job.frame));
}

// The figures of one part, with the names of their checks.
struct IndexCell {
  const char *heading, *check;
  std::string text;
};

std::vector<IndexCell> index_cells(const Analysis& a) {
  const auto length = [&](double value) { return length_text(value, a.unit); };
  std::vector<IndexCell> cells = {{"PV", "pv", length(a.pv)},
                                  {"Rms", "rms", length(a.rms)},
                                  {"Rms slope", "slope", slope_text(a.slope_rms)}};
  if (a.band) cells.push_back({"Band", "band", length(a.band->rms)});
  if (a.band && std::ranges::count(a.checks, "band_slope", &Check::figure) > 0)
    cells.push_back({"Band slope", "band_slope", slope_text(a.band->slope_rms)});
  if (a.radius_error) cells.push_back({"Radius error", "radius", length(*a.radius_error)});
  return cells;
}

std::string part_row(const JobResult& result, const Reported& report) {
  const Analysis& analysis = report.analysis;
  const std::string codes = warning_codes(result), link = link_to(result.job.report);
  const bool has_failed = analysis.verdict == Verdict::fail;
  std::string row = fmt::format(
      R"(<tr class="{0}"><td><a href="{1}"><img alt="" src="data:image/png;base64,{2}"></a></td><td><a href="{1}">{3}</a></td><td class="{4}">{5}</td>)",
      has_failed      ? "fail"
      : codes.empty() ? ""
                      : "warned",
      link, base64(report.thumbnail), short_name(result), to_string(analysis.verdict),
      has_failed                          ? "FAIL"
      : analysis.verdict == Verdict::pass ? "pass"
                                          : "none");
  for (const IndexCell& cell : index_cells(analysis)) {
    const bool is_out = std::ranges::any_of(analysis.checks, [&](const Check& check) {
      return check.figure == cell.check && !check.passes;
    });
    row += fmt::format(R"(<td class="number{}">{}</td>)", is_out ? " fail" : "",
                       escape_html(with_micro(cell.text)));
  }
  return row + fmt::format("<td>{}</td></tr>\n", escape_html(codes));
}

// The headings, and a row of any tolerances.
std::string heading_rows(const Analysis& analysis) {
  std::string headings, limits;
  for (const IndexCell& cell : index_cells(analysis)) {
    const auto check = std::ranges::find(analysis.checks, cell.check, &Check::figure);
    headings += fmt::format(R"(<th class="number">{}</th>)", cell.heading);
    limits +=
        fmt::format(R"(<td class="number">{}</td>)",
                    check == analysis.checks.end()
                        ? ""
                        : escape_html(with_micro(check_text(*check, check->limit, analysis.unit))));
  }
  return fmt::format("<tr><th></th><th>Input</th><th>Verdict</th>{}<th>Warnings</th></tr>\n",
                     headings) +
         (analysis.checks.empty() ? ""
                                  : fmt::format("<tr class=\"note\"><td></td><td "
                                                "colspan=\"2\">Tolerance</td>{}<td></td></tr>\n",
                                                limits));
}

}  // namespace

void write_index_page(const std::vector<JobResult>& results,
                      const std::vector<std::optional<Reported>>& reports,
                      const std::filesystem::path& path) {
  std::string headings, rows;
  size_t errors = 0, warned = 0, passed = 0, rejected = 0;
  for (size_t k = 0; k < results.size(); ++k) {
    const std::optional<Reported>& report = reports[k];
    if (!report) {
      ++errors;
      rows += fmt::format(
          R"(<tr class="fail"><td></td><td>{}</td><td class="fail">ERROR</td><td colspan="7">{}</td></tr>)",
          short_name(results[k]), escape_html(results[k].error));
      continue;
    }
    if (headings.empty()) headings = heading_rows(report->analysis);
    rows += part_row(results[k], *report);
    warned += warning_codes(results[k]).empty() ? 0 : 1;
    passed += report->analysis.verdict == Verdict::pass ? 1 : 0;
    rejected += report->analysis.verdict == Verdict::fail ? 1 : 0;
  }
  const std::string verdicts =
      passed + rejected > 0
          ? fmt::format("In tolerance: {}. Out of tolerance: {}. ", passed, rejected)
          : "";
  const std::string body = fmt::format(
      R"(<div class="verdict {}"><p><strong>{}Inputs: {}.</strong> Failed with an error: {}. With warnings: {}.</p></div><p class="note">{}. The figures and pictures are of each part's departure, as in its report. With a tolerance on PV, the colours of all pictures span that.</p><table class="batch">{}{}</table>)",
      errors + rejected > 0 ? "fail"
      : warned > 0          ? "warned"
      : passed > 0          ? "pass"
                            : "",
      verdicts, results.size(), errors, warned, time_stamp("%Y-%m-%d %H:%M UTC"), headings, rows);
  write_file(path, html_page("Batch report", body));
}

}  // namespace sagfit::detail
