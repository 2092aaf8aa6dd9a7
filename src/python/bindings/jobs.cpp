#include "bindings.hpp"
#include "io/flag_text.hpp"

namespace sagfit::python {
namespace {

Path path_item(const nb::dict& given, const char* key) {
  return item<std::optional<Path>>(given, key).value_or("");
}

FitSettings fit_settings(const nb::dict& given) {
  FitSettings settings{read_options(given), fit_options(given), path_item(given, "heights_file"),
                       path_item(given, "nominal_file"),
                       item<std::optional<int>>(given, "nominal_surface")};
  if (const auto width = item<std::optional<std::string>>(given, "lenslet_text"))
    settings.lenslet = detail::flag_length(*width);
  settings.measure = item<bool>(given, "measure");
  settings.average = item<bool>(given, "average");
  settings.system = path_item(given, "system");
  if (!given["drawing"].is_none()) settings.drawing = drawing_in(item<nb::dict>(given, "drawing"));
  return settings;
}

nb::object path_or_none(const Path& path) {
  return path.empty() ? nb::none() : nb::cast(path);
}

nb::tuple batch_of(const std::vector<Path>& inputs, const nb::dict& given) {
  const FitSettings settings = fit_settings(given);
  const BatchOptions options{path_item(given, "folder"), item<bool>(given, "reports"),
                             item<bool>(given, "force"), item<int>(given, "jobs"),
                             item<std::optional<double>>(given, "memory")};
  const BatchResult batch = without_gil([&] { return fit_batch(inputs, settings, options); });
  nb::list results;
  for (const JobResult& r : batch.results) {
    results.append(nb::make_tuple(r.job.input, r.job.output, path_or_none(r.job.report),
                                  to_string(r.status), to_str(r.error), r.unit,
                                  summary_as_dict(r.summary), to_list(r.summary.warnings),
                                  analysis_as_tuple(r.analysis), to_str(r.job.frame)));
  }
  return nb::make_tuple(results, batch.left_out, batch.table, path_or_none(batch.index));
}

}  // namespace

void bind_jobs(nb::module_& module) {
  module.def("fit_file", [](const Path& input, const nb::dict& given) {
    const FitJob job{input, path_item(given, "output"), path_item(given, "report"),
                     path_item(given, "residuals")};
    const FitSettings settings = fit_settings(given);
    return without_gil([&] { return fit_file(job, settings); });
  });
  module.def("fit_batch", batch_of);
  module.def("interpolate_file", [](const Path& input, const nb::dict& given, nb::handle name) {
    const ReadOptions options = read_options(given);
    const Ends ends = ends_named(name);
    return without_gil([&] { return interpolate_file(input, options, ends); });
  });
  module.def("design_from_file", [](nb::handle of, const Path& targets, const nb::dict& settings,
                                    const nb::dict& given) {
    const SystemFile system = system_file_in(of);
    const DesignOptions options = design_options(settings);
    const ReadOptions reading = read_options(given);
    return design_as_tuple(
        without_gil([&] { return design_from_file(system, targets, options, reading); }));
  });
}

}  // namespace sagfit::python
