// The table and the page that sum up a batch.

#include "jobs/batch_summary.hpp"

#include "io/files/output_file.hpp"
#include "io/report/html.hpp"
#include "io/report/scales.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

// The apostrophe keeps a spreadsheet from running a name such as "=1+1.csv" as a formula.
std::string csv_text(std::string_view text) {
  std::string cell = to_utf8(text);
  if (cell.find_first_of("=+-@\t\r") <= std::min(cell.find_first_not_of(' '), cell.size()))
    cell.insert(0, 1, '\'');
  if (cell.find_first_of(",;\"\r\n\t") == std::string::npos) return cell;
  return fmt::format("\"{}\"", replace_all(cell, "\"", "\"\""));
}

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

std::string warning_codes(const FitSummary& summary) {
  std::string codes;
  for (const Warning& warning : summary.warnings)
    codes.append(codes.empty() ? "" : " ").append(warning.code);
  return codes;
}

}  // namespace

void write_summary_table(const std::vector<JobResult>& results, const std::filesystem::path& path) {
  OutputFile file(path);
  file.write(
      "input,output,status,unit,samples,samples_skipped,samples_rejected,spans_x,spans_y,"
      "smoothing,slope_residual_rms,slope_noise,seconds,warnings,error\n");
  for (const JobResult& result : results) {
    const FitSummary& s = result.summary;
    const std::string input = csv_text(result.job.input.string());
    if (result.status == JobStatus::failed) {
      file.print("{},,failed,,,,,,,,,,,,{}\n", input, csv_text(result.error));
      continue;
    }
    file.print("{},{},{},{},{},{},{},{},{},{},{},{},{:.3f},{},\n", input,
               csv_text(result.job.output.string()), to_string(result.status),
               csv_text(result.unit), s.samples, s.samples_skipped, s.samples_rejected, s.spans.x,
               s.spans.y, s.smoothing, s.slope_residual_rms, s.slope_noise, s.seconds,
               csv_text(warning_codes(s)));
  }
  file.commit();
}

void write_index_page(const std::vector<JobResult>& results, const std::filesystem::path& path) {
  std::string rows;
  std::size_t failed = 0;
  std::size_t warned = 0;
  for (const JobResult& result : results) {
    const FitSummary& s = result.summary;
    const std::string name = escape_html(result.job.input.string());
    if (result.status == JobStatus::failed) {
      ++failed;
      rows += fmt::format(R"(<tr><td>{}</td><td colspan="4"><strong>Failed:</strong> {}</td></tr>)",
                          name, escape_html(result.error));
      continue;
    }
    warned += s.warnings.empty() ? 0 : 1;
    rows += fmt::format(
        R"(<tr><td><a href="{}">{}</a></td><td>{}</td><td class="number">{}</td><td class="number">{} × {}</td><td class="number">{}</td></tr>)",
        link_to(result.job.report), name,
        s.warnings.empty() ? "none" : escape_html(warning_codes(s)), s.samples, s.spans.x,
        s.spans.y, slope_text(s.slope_residual_rms));
  }
  write_file(
      path,
      html_page(
          "Batch report",
          fmt::format(
              R"(<div class="verdict{}"><p><strong>Inputs: {}.</strong> Failed: {}. With warnings: {}.</p></div><h2>Inputs</h2><table><tr><th>Input</th><th>Warnings</th><th class="number">Samples</th><th class="number">Spans</th><th class="number">Slope residual, rms</th></tr>{}</table>)",
              failed + warned > 0 ? " warned" : "", results.size(), failed, warned, rows)));
}

}  // namespace sagfit::detail
