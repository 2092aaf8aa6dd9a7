// The page that sums up a batch.

#include <algorithm>
#include <cctype>

#include <cmath>
#include <map>
#include "analysis/tolerances.hpp"
#include "analysis/verdict.hpp"
#include "io/export/exporters.hpp"
#include "io/report/html.hpp"
#include "io/report/scales.hpp"
#include "jobs/batch_summary.hpp"
#include "jobs/stale_outputs.hpp"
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
std::string short_name(const std::filesystem::path& input, const std::string& frame) {
  return escape_html((input.parent_path().filename() / input.filename()).string() +
                     (frame.empty() ? "" : ", frame " + frame));
}

// Each row is one line that starts with its surface and its standing, so that a later run can keep
// it.
std::string row_start(const std::filesystem::path& surface) {
  return fmt::format(R"(<tr data-surface="{}" )", link_to(surface));
}

std::string checks_cell(const Analysis& analysis) {
  std::string cell;
  for (const Check& check : analysis.checks) {
    const auto text = [&](double value) {
      return escape_html(with_micro(check_text(check, value, analysis.unit)));
    };
    cell += fmt::format(R"(<div class="{}">{} {}{}, limit {}</div>)", style_of(standing_of(check)),
                        check.figure, text(check.value),
                        std::isnan(check.error_bar) ? "" : " ± " + text(check.error_bar),
                        text(check.limit));
  }
  return cell;
}

std::string part_row(const JobResult& result, const Reported& report) {
  const Analysis& a = report.analysis;
  const std::string codes = warning_codes(result);
  const Standing standing = standing_of(a);
  const bool is_warned = !codes.empty() && standing != Standing::fail;
  const auto shown = [](const std::string& text) { return escape_html(with_micro(text)); };
  return row_start(result.job.output) +
         fmt::format(
             R"(data-standing="{0}" class="{1}"><td><a href="{2}"><img alt="" src="data:image/png;base64,{3}"></a></td><td><a href="{2}">{4}</a></td><td class="{5}">{6}</td><td class="number">{7}</td><td class="number">{8}</td><td class="number">{9}</td><td class="checks">{10}</td><td>{11}</td></tr>)",
             to_string(a.verdict) +
                 std::string(standing == Standing::undecided ? " undecided" : "") +
                 (codes.empty() ? "" : " warned"),
             is_warned                    ? "warned"
             : standing == Standing::fail ? "fail"
                                          : "",
             link_to(result.job.report), base64(report.thumbnail),
             short_name(result.job.input, result.job.frame), style_of(standing),
             standing == Standing::none         ? "none"
             : standing == Standing::close_pass ? "pass, too close to call"
                                                : word_for(standing),
             shown(length_text(a.pv, a.unit)), shown(length_text(a.rms, a.unit)),
             shown(slope_text(a.slope_rms)), checks_cell(a), escape_html(codes));
}

std::string bare_row(std::string_view standing, const std::string& name, std::string_view word,
                     const std::string& text) {
  const char* style = standing == "none" ? "" : "fail";
  return fmt::format(
      R"(<tr data-standing="{0}" class="{1}"><td></td><td>{2}</td><td class="{1}">{3}</td><td colspan="5">{4}</td></tr>)",
      standing, style, name, word, escape_html(text));
}

std::string earlier_row(const EarlierOutput& earlier, std::string_view page) {
  const std::string name = short_name(earlier.input, earlier.frame);
  if (earlier.surface.empty()) return bare_row("error", name, "ERROR", earlier.error);
  if (earlier.is_stale)
    return bare_row("fail undecided", name, "OUT OF DATE",
                    "The input or its surface has changed since it was judged.");
  const size_t start = page.find(row_start(earlier.surface));
  if (start == std::string::npos)
    return bare_row("none", name, "earlier", "Its figures are in the summary table.");
  return std::string(page.substr(start, page.find('\n', start) - start));
}

}  // namespace

void write_index_page(const std::vector<JobResult>& results,
                      const std::vector<std::optional<Reported>>& reports,
                      const EarlierOutputs& earlier, const std::filesystem::path& path) {
  std::string rows;
  std::map<std::string_view, size_t> counts;
  const auto add = [&](const std::string& row) {
    rows += row + "\n";
    const size_t start = std::min(row.find("data-standing="), row.size());
    const std::string standing = row.substr(start, row.find("class=", start) - start);
    for (const std::string_view word : {"error", "pass", "fail", "undecided", "warned"})
      counts[word] += standing.find(word) != std::string::npos ? 1 : 0;
  };
  for (size_t k = 0; k < results.size(); ++k) {
    const JobResult& result = results[k];
    const std::optional<Reported>& report = reports[k];
    add(report ? part_row(result, *report)
               : bare_row("error", short_name(result.job.input, result.job.frame), "ERROR",
                          result.error));
  }
  if (!earlier.empty())
    rows += "<tr><th colspan=\"8\">From earlier runs, as they were judged then</th></tr>\n";
  const std::string before = earlier_text(path);
  for (const EarlierOutput& one : earlier) add(earlier_row(one, before));
  std::string verdicts;
  if (counts["pass"] + counts["fail"] > 0)
    verdicts = fmt::format("In tolerance: {}. Out of tolerance: {}. ", counts["pass"],
                           counts["fail"] - counts["undecided"]);
  if (counts["undecided"] > 0) verdicts += fmt::format("Undecided: {}. ", counts["undecided"]);
  const std::string body = fmt::format(
      R"(<div class="verdict {}"><p><strong>{}Inputs: {}.</strong> Failed with an error: {}. With warnings: {}.</p></div><p class="note">{}. The figures and pictures are of each part's departure, as in its report. With a tolerance on PV, the colours of all pictures span that.</p><table class="batch"><tr><th></th><th>Input</th><th>Verdict</th><th class="number">PV</th><th class="number">Rms</th><th class="number">Rms slope</th><th>Tolerances</th><th>Warnings</th></tr>)"
      "\n{}</table>",
      counts["error"] + counts["fail"] > 0 ? "fail"
      : counts["warned"] > 0               ? "warned"
      : counts["pass"] > 0                 ? "pass"
                                           : "",
      verdicts, results.size() + earlier.size(), counts["error"], counts["warned"],
      time_stamp("%Y-%m-%d %H:%M UTC"), rows);
  write_file(path, html_page("Batch report", body));
}

}  // namespace sagfit::detail
