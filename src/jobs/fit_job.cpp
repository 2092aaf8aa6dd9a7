#include "jobs/fit_job.hpp"

#include <array>

#include "io/files/output_file.hpp"
#include "io/flag_text.hpp"
#include "io/surface_file.hpp"
#include "jobs/batch_files.hpp"
#include "sagfit/io.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace detail {
namespace {

void write_residuals(const std::filesystem::path& path, const Slopes& slopes,
                     const Reconstruction& result) {
  const SlopeResiduals r = slope_residuals(result, slopes);
  OutputFile file(path);
  file.write("x,y,residual_x,residual_y,weight\n");
  for (std::size_t i = 0; i < slopes.x.size(); ++i) {
    file.write_row(std::array{slopes.x[i], slopes.y[i], r.dzdx[i], r.dzdy[i], r.weight[i]});
  }
  file.commit();
}

void check_outputs(const FitJob& job, const FitSettings& settings) {
  std::vector<std::filesystem::path> taken;
  for (const auto& output : {job.output, job.report, job.residuals}) {
    if (output.empty()) continue;
    check_output(output, {job.input, settings.heights, settings.nominal, settings.read.y_slopes,
                          settings.read.mask, settings.read.reference});
    const std::filesystem::path place = std::filesystem::absolute(output).lexically_normal();
    if (std::find(taken.begin(), taken.end(), place) != taken.end()) {
      fail("{}: each output needs a name of its own", output.string());
    }
    taken.push_back(place);
  }
}

}  // namespace

std::string source_flags(const FitSettings& settings) {
  std::string flags = flags_of(settings.read);
  if (!settings.heights.empty()) flags += " --heights " + shell_word(settings.heights.string());
  if (settings.nominal_surface)
    flags += fmt::format(" --nominal-surface {}", *settings.nominal_surface);
  return flags + nominal_flags(settings.nominal, settings.fit.nominal);
}

void add_reader_warnings(Reconstruction& result, const std::vector<Warning>& warnings) {
  result.summary.warnings.insert(result.summary.warnings.begin(), warnings.begin(), warnings.end());
}

Reconstruction run_job(FitJob& job, const FitSettings& settings, bool may_rename,
                       const std::function<void(std::size_t)>& before_fit) {
  check_outputs(job, settings);
  FitOptions options = settings.fit;
  const auto announce = [&](std::string_view stage) {
    if (options.progress) options.progress(stage);
  };
  announce("reading");
  const SlopeData data = read_slopes(job.input, settings.read);
  options.unit = data.unit;
  HeightData heights;
  if (!settings.heights.empty()) {
    heights = read_heights(settings.heights, data.unit);
    options.heights = heights.view();
  }
  NominalData nominal;
  if (!settings.nominal.empty()) {
    nominal = read_nominal_data(settings.nominal, data.unit, settings.nominal_surface);
    options.nominal = nominal.shape;
  }
  before_fit(data.x.size());

  Reconstruction result = naming_file(job.input, [&] { return fit(data.view(), options); });
  result.source = job.input.string();
  result.source_flags = source_flags(settings);
  result.summary.read_as = data.read_as;
  for (const RoleSource& entry : heights.read_as.roles)
    result.summary.read_as.roles.push_back({"heights " + entry.role, entry.source, entry.unit});
  add_reader_warnings(result, nominal.warnings);
  add_reader_warnings(result, heights.warnings);
  add_reader_warnings(result, data.warnings);

  announce("writing");
  if (!job.residuals.empty()) write_residuals(job.residuals, data.view(), result);
  // A name that the user gave is theirs. The surface then comes last, so that a failed run leaves
  // the earlier one. One that we chose may have been taken by another run meanwhile.
  const bool is_chosen = !job.stamp.empty() && !job.output.empty();
  if (is_chosen) write_to_own_name(job, surface_image(result, job.stamp), may_rename);
  if (!job.report.empty()) write_report(result, job.report);
  if (!is_chosen && !job.output.empty()) write_file(job.output, surface_image(result, job.stamp));
  return result;
}

}  // namespace detail

Reconstruction fit_file(const FitJob& job, const FitSettings& settings) {
  FitJob own = job;
  return detail::run_job(own, settings, false, [](std::size_t) {});
}

}  // namespace sagfit
