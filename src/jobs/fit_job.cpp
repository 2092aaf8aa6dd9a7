#include "jobs/fit_job.hpp"

#include <algorithm>
#include <iterator>

#include "fit/residuals/kept_residuals.hpp"
#include "io/files/output_file.hpp"
#include "io/flag_text.hpp"
#include "io/surface_file.hpp"
#include "io/tables/unit_names.hpp"
#include "io/tile_list.hpp"
#include "jobs/batch_files.hpp"
#include "jobs/job_input.hpp"
#include "jobs/stale_outputs.hpp"
#include "sagfit/io.hpp"
#include "support/fail.hpp"
#include "support/shown_units.hpp"

namespace sagfit {
namespace detail {
namespace {

void check_outputs(const FitJob& job, const std::vector<std::filesystem::path>& inputs) {
  std::vector<std::filesystem::path> taken;
  for (const auto& output : {job.output, job.report, job.residuals}) {
    if (output.empty()) continue;
    check_output(output, inputs);
    const std::filesystem::path place = std::filesystem::absolute(output).lexically_normal();
    if (std::find(taken.begin(), taken.end(), place) != taken.end()) {
      fail("{}: each output needs a name of its own", output.string());
    }
    taken.push_back(place);
  }
}

// Only the fit of a large frame keeps fewer than all.
bool lacks_residuals_for_band(const Reconstruction& result, const FitSettings& settings) {
  const std::optional<Band> band =
      settings.drawing ? settings.drawing->analysis.band : std::nullopt;
  if (!band || result.summary.height_noise || result.summary.pieces.size() > 1) return false;
  const double shortest = convert_length(band->shortest, result.unit);
  return result.kept_residuals ? !result.kept_residuals->holds(shortest)
                               : result.summary.cutoff_wavelength >= shortest;
}

}  // namespace

std::vector<std::filesystem::path> side_files(const FitSettings& settings,
                                              const std::optional<SystemFile>& system) {
  std::vector<std::filesystem::path> files = {settings.heights,        settings.nominal,
                                              settings.read.y_slopes,  settings.read.mask,
                                              settings.read.reference, settings.system};
  if (has_label_file(settings.read)) files.emplace_back(settings.read.piece_labels);
  if (system)
    files.insert(files.end(), system->saved_surfaces.begin(), system->saved_surfaces.end());
  if (settings.drawing && settings.drawing->nominal != settings.nominal)
    files.push_back(settings.drawing->nominal);
  std::erase(files, "");
  return files;
}

std::string source_flags(const FitSettings& settings) {
  std::string flags = flags_of(settings.read);
  if (!settings.system.empty()) flags += " --system " + shell_word(settings.system.string());
  if (settings.measure && settings.fit.domain) flags += domain_flag(*settings.fit.domain);
  for (std::size_t k = 0; settings.measure && k < settings.domain.size(); ++k)
    flags += fmt::format("{}{}{}", k == 0 ? " --domain=" : ",", settings.domain[k].value,
                         settings.domain[k].unit);
  if (!settings.heights.empty()) flags += " --heights " + shell_word(settings.heights.string());
  if (settings.average) flags += " --average";
  if (settings.nominal_surface)
    flags += fmt::format(" --nominal-surface {}", *settings.nominal_surface);
  return flags + nominal_flags(settings.nominal, settings.fit.nominal);
}

void add_reader_warnings(Reconstruction& result, const std::vector<Warning>& warnings) {
  result.summary.warnings.insert(result.summary.warnings.begin(), warnings.begin(), warnings.end());
}

std::optional<Reported> judge_job(const FitJob& job, const FitSettings& settings,
                                  const Reconstruction& result) {
  if (job.report.empty() && !settings.drawing) return std::nullopt;
  Drawing drawing = settings.drawing.value_or(Drawing{.analysis = {.zernike_terms = 0}});
  if (drawing.nominal.empty() && !drawing.analysis.nominal) {
    drawing.nominal = settings.nominal;
    drawing.nominal_surface = settings.nominal_surface;
    drawing.analysis.nominal = settings.fit.nominal;
  }
  if (job.report.empty())
    return Reported{naming_file(job.input, [&] { return inspect_part(result, drawing); }), ""};
  return write_part_report(result, drawing, job.report);
}

std::vector<std::filesystem::path> files_besides(const std::filesystem::path& input,
                                                 const FitSettings& settings,
                                                 const std::optional<SystemFile>& system) {
  std::vector<std::filesystem::path> files = side_files(settings, system);
  std::ranges::copy(listed_tiles(input, settings.read), std::back_inserter(files));
  return files;
}

FinishedJob run_job(FitJob& job, const FitSettings& settings,
                    const std::optional<SystemFile>& system, bool may_rename,
                    const std::function<void(std::size_t)>& before_fit, const SharedFrame& shared) {
  std::vector<std::filesystem::path> inputs = files_besides(job.input, settings, system);
  inputs.push_back(job.input);
  check_outputs(job, inputs);
  const Progress& progress = settings.fit.progress;
  const bool is_chosen = !job.stamp.empty() && !job.output.empty();
  const InputRecord record = !is_chosen                ? InputRecord{}
                             : shared.input != nullptr ? shared.record
                                                       : record_of(job);
  std::optional<JobInput> own;
  if (shared.input == nullptr) {
    if (!settings.read.frames.empty() && !settings.average)
      fail("each frame gives a result, so frames need a batch, or an average");
    if (progress) progress("reading");
    own.emplace(job.input, settings, system);
  }
  const JobInput& data = own ? *own : *shared.input;
  before_fit(data.samples());
  Reconstruction result = data.solve(settings.fit.threads, progress, job.residuals, shared.frame);
  if (lacks_residuals_for_band(result, settings))
    result = data.solve(settings.fit.threads, progress, {}, shared.frame, true);
  result.source_flags = source_flags(settings);

  if (progress) progress("writing");
  // A name that the user gave is theirs. The surface then comes last, so that a failed run leaves
  // the earlier one. One that we chose may have been taken by another run meanwhile.
  if (is_chosen) write_to_own_name(job, surface_image(result, job.stamp, record), may_rename);
  std::optional<Reported> judged = judge_job(job, settings, result);
  if (!is_chosen && !job.output.empty()) write_file(job.output, surface_image(result, job.stamp));
  return {std::move(result), std::move(judged)};
}

}  // namespace detail

FittedPart fit_part(const FitJob& job, const FitSettings& settings) {
  FitJob own = job;
  try {
    auto [result, judged] =
        detail::run_job(own, settings, detail::system_of(settings), false, [](std::size_t) {});
    return {std::move(result),
            settings.drawing && judged ? std::optional(judged->analysis) : std::nullopt};
  } catch (const Error&) {
    if (!job.stamp.empty() && detail::changed_input(job.output))
      detail::mark_report_stale(job.output);
    throw;
  }
}

Reconstruction fit_file(const FitJob& job, const FitSettings& settings) {
  return fit_part(job, settings).fit;
}

}  // namespace sagfit
