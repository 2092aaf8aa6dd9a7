#include <nanobind/stl/map.h>

#include <array>

#include "bindings.hpp"
#include "io/drawing.hpp"
#include "io/flag_text.hpp"

namespace sagfit::python {
namespace {

std::optional<Length> length_item(const nb::dict& given, const char* key) {
  const auto text = item<std::optional<std::string>>(given, key);
  if (!text) return std::nullopt;
  return detail::naming_file(std::string(key), [&] { return detail::flag_signed_length(*text); });
}

nb::object export_to(const Reconstruction& result, const Path& path, const nb::dict& given) {
  const Drawing drawing = drawing_in(given);
  ExportOptions options{.fill_holes = item<bool>(given, "fill_holes"),
                        .thickness = length_item(given, "thickness")};
  if (const auto grid = item<std::optional<std::array<int, 2>>>(given, "grid"))
    options.grid = {(*grid)[0], (*grid)[1]};
  return to_list(without_gil([&] { return export_part(result, drawing, path, options); }));
}

nb::object report_to(const Reconstruction& result, const Path& path, const nb::dict& given) {
  const Drawing drawing = drawing_in(given);
  const ReportOptions options{
      choice<ReportMap>(given["map"], {"sag", "departure", "slope", "curvature", "band"}),
      item<std::string>(given, "name")};
  return to_list(without_gil([&] { return report_part(result, drawing, path, options); }).warnings);
}

nb::list inspect_all(const std::vector<Path>& inputs, const nb::dict& given) {
  const Drawing drawing = drawing_in(given);
  const auto table = item<std::optional<Path>>(given, "summary");
  const std::vector<Inspection> all = without_gil([&] {
    std::vector<Inspection> found = inspect_files(inputs, drawing);
    if (table) write_inspections(found, *table);
    return found;
  });
  nb::list list;
  for (const Inspection& one : all)
    list.append(nb::make_tuple(one.input, analysis_as_tuple(one.analysis), to_str(one.error)));
  return list;
}

}  // namespace

Drawing drawing_in(const nb::dict& given) {
  const auto centre = item<std::array<double, 2>>(given, "centre");
  const auto place = item<std::array<double, 6>>(given, "placement");
  Drawing drawing{{.scheme = choice<ZernikeScheme>(given["scheme"], {"noll", "ansi", "fringe"}),
                   .zernike_terms = item<int>(given, "terms"),
                   .placement = {{place[0], place[1], place[2]}, {place[3], place[4], place[5]}},
                   .align = item<bool>(given, "align"),
                   .spectrum = item<bool>(given, "spectrum")},
                  item<std::optional<Path>>(given, "nominal_file").value_or(""),
                  item<std::optional<int>>(given, "nominal_surface"),
                  std::nullopt,
                  std::nullopt,
                  length_item(given, "obscuration"),
                  {centre[0], centre[1]}};
  if (const auto size = item<std::optional<std::string>>(given, "clear_aperture")) {
    const bool is_rectangle = size->find_first_of("xX") != std::string::npos;
    if (is_rectangle)
      detail::naming_file(std::string("clear_aperture"),
                          [&] { detail::take_clear_size(*size, drawing); });
    if (!is_rectangle) drawing.clear_aperture = length_item(given, "clear_aperture");
  }
  drawing.analysis.on_part = item<bool>(given, "on_part");
  drawing.analysis.guard_band = item<bool>(given, "guard_band");
  drawing.analysis.iso_10110 = item<bool>(given, "iso_10110");
  drawing.analysis.wavelength = length_item(given, "wavelength");
  if (!given["nominal"].is_none()) drawing.analysis.nominal = shape_in(given["nominal"]);
  drawing.analysis.nominal_aperture = item<std::optional<Aperture>>(given, "nominal_aperture");
  if (!given["remove"].is_none())
    drawing.remove =
        choice<Removal>(given["remove"], {"none", "piston", "tilt", "power", "sphere"});
  if (const auto longest = length_item(given, "longest"))
    drawing.analysis.band = {*longest, length_item(given, "shortest").value_or(Length{})};
  for (const auto& entry : item<std::map<std::string, std::string>>(given, "tolerances")) {
    detail::naming_file("the tolerance on " + entry.first, [&] {
      detail::take_tolerance(entry.first, entry.second, drawing.analysis.tolerances);
    });
  }
  return drawing;
}

nb::object analysis_as_tuple(const std::optional<Analysis>& analysis) {
  if (!analysis) return nb::none();
  nb::list spectra;
  for (const Spectrum* one : {&analysis->spectrum, &analysis->spectrum_x, &analysis->spectrum_y})
    spectra.append(nb::make_tuple(to_numpy(one->frequency), to_numpy(one->density)));
  return nb::make_tuple(analysis_json(*analysis), spectra, to_list(analysis->warnings));
}

void bind_inspection(nb::module_& module) {
  module.def("analyze", [](const Reconstruction& result, const nb::dict& given) {
    const Drawing drawing = drawing_in(given);
    return analysis_as_tuple(without_gil([&] { return inspect_part(result, drawing); }));
  });
  module.def("departure", [](const Reconstruction& result, const nb::dict& given) {
    const Drawing drawing = drawing_in(given);
    return without_gil([&] { return detail::departure_from(result, {drawing, result.unit}); });
  });
  module.def("export", export_to);
  module.def("report", report_to);
  module.def("inspect_files", inspect_all);
}

}  // namespace sagfit::python
