#include <nanobind/stl/map.h>

#include <array>

#include "bindings.hpp"
#include "io/drawing.hpp"
#include "io/flag_text.hpp"
#include "io/surface_file.hpp"
#include "io/tables/quantities.hpp"
#include "io/tables/unit_names.hpp"

namespace sagfit::python {

ReadOptions read_options(const nb::dict& given) {
  using Text = std::optional<std::string>;
  using Pair = std::optional<std::array<double, 2>>;
  ReadOptions options{.unit = item<Text>(given, "stated_unit"),
                      .slope_unit = item<Text>(given, "slope_unit"),
                      .columns = item<std::map<std::string, std::string>>(given, "columns"),
                      .flip_y = item<bool>(given, "flip_y"),
                      .no_data = item<std::optional<double>>(given, "no_data"),
                      .y_slopes = item<std::optional<Path>>(given, "y_slopes").value_or("")};
  options.mask = item<std::optional<Path>>(given, "mask").value_or("");
  options.reference = item<std::optional<Path>>(given, "reference").value_or("");
  options.slope_scale = item<std::optional<double>>(given, "slope_scale");
  options.tiles = item<Text>(given, "tile_column").value_or("");
  options.frames = item<Text>(given, "frame_column").value_or("");
  options.piece_labels = item<Text>(given, "piece_column").value_or("");
  options.angles = item<bool>(given, "angles");
  for (const auto& [key, length] : {std::pair{"wavelength", &options.wavelength},
                                    {"focal_length", &options.focal_length},
                                    {"pixel_size", &options.pixel_size}}) {
    if (const Text text = item<Text>(given, key))
      *length = detail::naming_file(std::string(key), [&] { return detail::flag_length(*text); });
  }
  if (const auto pitch = item<Pair>(given, "pitch")) options.pitch = {(*pitch)[0], (*pitch)[1]};
  if (const Text text = item<Text>(given, "pitch_text"))
    detail::naming_file(std::string("pitch"), [&] { detail::take_pitch(*text, options); });
  if (const auto index = item<Pair>(given, "index")) options.interface = {(*index)[0], (*index)[1]};
  if (item<bool>(given, "mirror")) options.interface = {.mirror = true};
  return options;
}

nb::object read_as_tuple(const ReadAs& read_as) {
  if (read_as.format.empty()) return nb::none();
  nb::list roles, notes;
  for (const RoleSource& entry : read_as.roles)
    roles.append(nb::make_tuple(entry.role, to_str(entry.source), to_str(entry.unit)));
  for (const std::string& note : read_as.notes) notes.append(to_str(note));
  return nb::make_tuple(read_as.format, roles, notes);
}

namespace {

void bind_readers(nb::module_& module) {
  module.def("read_slopes", [](const Path& path, const nb::dict& given) {
    const ReadOptions options = read_options(given);
    SlopeData d = without_gil([&] { return read_slopes(path, options); });
    nb::list arrays, names;
    for (std::vector<double>* column : {&d.x, &d.y, &d.dzdx, &d.dzdy, &d.wx, &d.wy})
      arrays.append(to_numpy(std::move(*column)));
    arrays.append(to_numpy(std::vector<double>(d.group.begin(), d.group.end())));
    for (const std::string& name : d.group_names) names.append(to_str(name));
    return nb::make_tuple(arrays, d.unit, to_list(d.warnings), read_as_tuple(d.read_as), names);
  });
  module.def("read_height_grid", [](const Path& path, const nb::dict& given) {
    const ReadOptions options = read_options(given);
    HeightGrid grid = without_gil([&] { return read_height_grid(path, options); });
    return nb::make_tuple(nb::make_tuple(to_numpy(std::move(grid.x)), to_numpy(std::move(grid.y)),
                                         to_numpy(std::move(grid.z))),
                          grid.unit, to_list(grid.warnings), grid.aperture,
                          read_as_tuple(grid.read_as));
  });
  module.def("read_profile", [](const Path& path, const nb::dict& given) {
    const ReadOptions options = read_options(given);
    const ProfileData d = without_gil([&] { return read_profile(path, options); });
    return nb::make_tuple(
        nb::make_tuple(to_numpy(d.x), to_numpy(d.dzdx)), d.unit, to_list(d.warnings),
        read_as_tuple(d.read_as),
        d.ellipse ? nb::object(nb::make_tuple(d.ellipse->p, d.ellipse->q, d.ellipse->angle))
                  : nb::none());
  });
  module.def("read_system", [](const Path& path) {
    const SystemFile file = without_gil([&] { return read_system(path); });
    return nb::make_tuple(system_as_dict(file.system), file.unknown, file.mask);
  });
}

void append(std::vector<double>& table, const Ray& ray) {
  const auto& [p, d] = ray;
  table.insert(table.end(), {p.x, p.y, p.z, d.x, d.y, d.z});
}

void bind_tables(nb::module_& module) {
  module.def("read_heights", [](const Path& path, const std::string& unit, const nb::dict& given) {
    const ReadOptions options = read_options(given);
    const HeightData d = without_gil([&] { return read_heights(path, unit, options); });
    return nb::make_tuple(
        nb::make_tuple(to_numpy(d.x), to_numpy(d.y), to_numpy(d.z), to_numpy(d.sigma)),
        to_list(d.warnings));
  });
  module.def("read_points", [](const Path& path, const std::string& unit, const nb::dict& given) {
    const ReadOptions options = read_options(given);
    const PointData d = without_gil([&] { return read_points(path, unit, options); });
    return nb::make_tuple(nb::make_tuple(to_numpy(d.x), to_numpy(d.y)), to_list(d.warnings));
  });
  module.def("read_curve_points", [](const Path& path, const nb::dict& given) {
    const ReadOptions options = read_options(given);
    const CurveData d = without_gil([&] { return read_curve_points(path, options); });
    return nb::make_tuple(to_numpy(d.points), d.names.size(), to_list(d.warnings));
  });
  module.def("read_rays", [](const Path& path, nb::handle of, const nb::dict& given) {
    const ReadOptions options = read_options(given);
    const System system = system_in(of);
    const RayData d = without_gil([&] { return read_rays(path, system, options); });
    std::vector<double> table;
    for (const Ray& ray : d.rays) append(table, ray);
    return nb::make_tuple(to_numpy(std::move(table)), to_list(d.warnings));
  });
  module.def("read_targets", [](const Path& path, nb::handle of, const nb::dict& given) {
    const ReadOptions options = read_options(given);
    const SystemFile system = system_file_in(of);
    const TargetData d = without_gil([&] { return read_targets(path, system, options); });
    std::vector<double> table;
    std::optional<int> kind;
    for (const RayTarget& target : d.ray_targets) {
      kind = static_cast<int>(target.kind);
      append(table, target.ray);
      table.insert(table.end(), {target.wanted.x, target.wanted.y, target.wanted.z});
    }
    for (const auto& [ray, landing] : std::span(d.targets).first(kind ? 0 : d.targets.size())) {
      append(table, ray);
      table.insert(table.end(), {landing.x, landing.y});
    }
    for (const auto& [at, error] : d.errors)
      table.insert(table.end(), {at.x, at.y, error.x, error.y});
    return nb::make_tuple(to_numpy(std::move(table)), d.errors.empty(), kind, to_numpy(d.weights),
                          to_list(d.warnings));
  });
  module.def(
      "read_nominal",
      [](const Path& path, const std::string& unit, std::optional<int> surface) {
        const NominalData data =
            without_gil([&] { return read_nominal_data(path, unit, surface); });
        return nb::make_tuple(shape_as_object(detail::shape_on_axis(data, path)),
                              to_list(data.warnings));
      },
      nb::arg(), nb::arg(), nb::arg().none());
}

}  // namespace

SystemFile system_file_in(nb::handle file) {
  using Index = std::optional<std::size_t>;
  return {system_in(file.attr("system")), nb::cast<Index>(file.attr("unknown")),
          nb::cast<Index>(file.attr("mask"))};
}

void bind_files(nb::module_& module) {
  bind_readers(module);
  bind_tables(module);
  module.def("length_unit",
             [](const std::string& text) { return detail::required_length_unit(text); });
  module.def("plain_slopes",
             [](const Input& dzdx, const Input& dzdy, const std::array<std::string, 2>& units,
                const std::string& length, bool angles) {
               const auto column = [](const Input& values, const std::string& unit) {
                 return detail::Column{{values.data(), values.data() + values.size()}, unit};
               };
               detail::Table table{
                   .columns = {{"dzdx", column(dzdx, units[0])}, {"dzdy", column(dzdy, units[1])}}};
               detail::settle_slopes(table, {"dzdx", "dzdy"}, {.angles = angles}, length);
               return nb::make_tuple(to_numpy(std::move(table["dzdx"])),
                                     to_numpy(std::move(table["dzdy"])), to_list(table.warnings));
             });
  module.def("load", load_current_surface, WithoutGil());
  module.def("save", save_surface, WithoutGil());
  module.def("to_image", [](const Reconstruction& result) {
    const std::string image = without_gil([&] { return detail::surface_image(result); });
    return nb::bytes(image.data(), image.size());
  });
  module.def("from_image", [](const nb::bytes& bytes) {
    const std::span image(bytes.c_str(), bytes.size());
    return without_gil([&] { return detail::surface_from_image(image); });
  });
}

}  // namespace sagfit::python
