#include "jobs/stale_outputs.hpp"

#include <fstream>
#include <iterator>

#include "io/files/output_file.hpp"
#include "io/text/strings.hpp"
#include "jobs/batch_files.hpp"
#include "sagfit/io.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

InputRecord record_of(const FitJob& job) {
  std::error_code error;
  const std::filesystem::path folder = std::filesystem::absolute(job.output).parent_path();
  const std::filesystem::path path = std::filesystem::relative(job.input, folder, error);
  return error ? InputRecord{} : InputRecord{path.generic_string(), checksum_of(job.input)};
}

std::optional<Warning> changed_input(const std::filesystem::path& surface) {
  const InputRecord saved = saved_input(surface);
  const std::string now =
      saved.checksum.empty() ? "" : checksum_of(surface.parent_path() / saved.path);
  if (now.empty() || now == saved.checksum) return std::nullopt;
  return Warning{
      "input_changed",
      fmt::format("its input {} has changed since this surface was fitted; fit that again",
                  excerpt(std::filesystem::path(saved.path).filename().string()))};
}

void mark_report_stale(const std::filesystem::path& surface) {
  constexpr std::string_view kBanner =
      R"(<div class="verdict fail"><p><strong class="word">OUT OF DATE</strong> The input has changed or failed since this report was made, so the part does not pass on it.</p></div>)";
  const std::filesystem::path report = report_beside(surface, false);
  std::string page = report.empty() ? "" : earlier_text(report);
  const std::size_t heading = page.find("</h1>");
  if (heading == std::string::npos || page.find(kBanner) != std::string::npos) return;
  page.insert(heading + std::string_view("</h1>").size(), kBanner);
  page = replace_all(page, R"(<div class="verdict pass">)", R"(<div class="verdict">)");
  page = replace_all(page, R"(<strong class="word">PASS</strong>)", "");
  write_file(report, replace_all(page, R"(<td class="pass">pass)", "<td>was in tolerance"));
}

std::string earlier_text(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  return std::filesystem::is_regular_file(path)
             ? std::string(std::istreambuf_iterator<char>(file), {})
             : "";
}

}  // namespace sagfit::detail

sagfit::Reconstruction sagfit::load_current_surface(const std::filesystem::path& path) {
  Reconstruction result = load_surface(path);
  if (const auto warning = detail::changed_input(path)) result.summary.warnings.push_back(*warning);
  return result;
}
