#include "io/drawing.hpp"
#include "io/formats/formats.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/hdf5/seal.hpp"
#include "io/heights_alone.hpp"
#include "io/surface_file.hpp"
#include "io/text/line_reader.hpp"
#include "io/zemax_lens.hpp"
#include "optics/vectors.hpp"
#include "sagfit/io/read.hpp"
#include "support/shown_units.hpp"
#include "surface/aperture_size.hpp"

namespace sagfit {
namespace {

using namespace detail;

enum class NominalKind { saved, zemax, heights, system };

NominalKind kind_of(const std::filesystem::path& path) {
  const InputFile file(path);
  if (is_zemax_lens(file)) return NominalKind::zemax;
  if (is_height_map(file)) return NominalKind::heights;
  if (is_hdf5(file))
    return seal_of(path) == Seal::broken || saved_job(path) ? NominalKind::saved
                                                            : NominalKind::heights;
  const std::string text = head_as_text(file);
  const bool is_table = text.find('=') == std::string::npos &&
                        text.find("[[") == std::string::npos && path.extension() != ".toml";
  return is_table || file.is_gzipped() || !describe_foreign(file).empty() ? NominalKind::heights
                                                                          : NominalKind::system;
}

NominalData in_unit(const Shape& shape, const std::optional<Aperture>& aperture,
                    const std::string& from, const std::string& to) {
  NominalData data{convert_unit(shape, from, to)};
  if (aperture) data.aperture = scaled_aperture(*aperture, convert_length({1, from}, to));
  return data;
}

NominalData from_scattered(const HeightsAlone& heights, const std::string& unit) {
  const Reconstruction fitted = fit_heights(heights.data.view());
  NominalData data = in_unit(fitted.surface, fitted.aperture, heights.unit, unit);
  data.warnings = heights.data.warnings;
  data.warnings.insert(data.warnings.end(), fitted.summary.warnings.begin(),
                       fitted.summary.warnings.end());
  return data;
}

NominalData from_heights(const std::filesystem::path& path, const std::string& unit) {
  const ReadOptions options{.unit = metres_per_unit(unit) ? unit : "mm"};
  HeightGrid grid;
  try {
    grid = read_height_grid(path, options);
  } catch (const Error&) {
    const std::optional<HeightsAlone> heights = read_heights_alone(path, options);
    if (!heights) throw;
    return naming_file(path, [&] { return from_scattered(*heights, unit); });
  }
  if (grid.aperture) {
    grid.warnings.push_back(
        {"nominal_has_holes",
         "the nominal has points with no data, where its shape is only continued smoothly"});
  }
  NominalData data = naming_file(path, [&] {
    return in_unit(interpolate_grid(grid.x, grid.y, grid.z), grid.aperture, grid.unit, unit);
  });
  data.warnings = grid.warnings;
  return data;
}

NominalData from_system(const std::filesystem::path& path, const std::string& unit) {
  const System system = read_system(path).system;
  return naming_file(path, [&] {
    if (system.elements.size() > 1) fail("a nominal file must have just one [[surface]]");
    const Element& element = system.elements[0];
    NominalData data = in_unit(element.shape, element.aperture, system.unit, unit);
    const double factor = convert_length({1, system.unit}, unit);
    data.placement = {{factor * element.position.x, factor * element.position.y}, element.tilt};
    return data;
  });
}

}  // namespace

Shape detail::shape_on_axis(const NominalData& data, const std::filesystem::path& path) {
  if (norm(data.placement.position) > 0 || norm(data.placement.tilt) > 0)
    fail(
        "{}: a shape alone must be on the axis and not tilted; give the file itself to the "
        "analysis",
        path.string());
  return data.shape;
}

NominalData read_nominal_data(const std::filesystem::path& path, const std::string& unit,
                              std::optional<int> surface) {
  const NominalKind kind = naming_file(path, [&] { return kind_of(path); });
  if (kind == NominalKind::zemax) {
    return naming_file(path, [&] {
      InputFile file(path);
      return read_zemax_surface(file, surface, unit);
    });
  }
  if (surface)
    fail("{}: it is no Zemax lens, so it has no surface {} to choose", path.string(), *surface);
  if (kind == NominalKind::system) return from_system(path, unit);
  if (kind == NominalKind::saved) {
    const Reconstruction saved = load_surface(path);
    return naming_file(path,
                       [&] { return in_unit(saved.surface, saved.aperture, saved.unit, unit); });
  }
  NominalData data = from_heights(path, unit);
  // The unit was only for a file that states none.
  std::erase_if(data.warnings,
                [](const Warning& warning) { return warning.code == "option_ignored"; });
  for (Warning& warning : data.warnings)
    warning.message = fmt::format("{}: {}", path.filename().string(), warning.message);
  return data;
}

Shape read_nominal(const std::filesystem::path& path, const std::string& unit) {
  return shape_on_axis(read_nominal_data(path, unit), path);
}

}  // namespace sagfit
