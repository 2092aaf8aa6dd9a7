// The other ways from a file to a surface.

#include "jobs/fit_job.hpp"
#include "sagfit/io.hpp"
#include "support/fail.hpp"

namespace sagfit {

using namespace detail;

Reconstruction interpolate_file(const std::filesystem::path& input, const ReadOptions& options,
                                Ends ends) {
  const HeightGrid grid = read_height_grid(input, options);
  Reconstruction result{
      naming_file(input, [&] { return interpolate_grid(grid.x, grid.y, grid.z, ends); })};
  if (grid.aperture) result.aperture = *grid.aperture;
  result.unit = grid.unit;
  result.source = input.string();
  result.summary.read_as = grid.read_as;
  add_reader_warnings(result, grid.warnings);
  return result;
}

Design design_from_file(const SystemFile& system, const std::filesystem::path& targets,
                        const DesignOptions& options, const ReadOptions& reading) {
  if (!system.unknown) fail("no surface has unknown = true, so there is nothing to design");
  const std::size_t unknown = *system.unknown;
  const TargetData data = read_targets(targets, system, reading);
  DesignOptions named = options;
  named.name_target = data.places;
  if (!data.weights.empty()) named.weights = data.weights;
  const auto solve = [&] {
    if (!data.ray_targets.empty())
      return design_surface(system.system, unknown, data.ray_targets, named);
    if (data.errors.empty()) return design_surface(system.system, unknown, data.targets, named);
    if (!system.mask) fail("measured landing errors need a surface with mask = true in the system");
    return design_surface(system.system, unknown, *system.mask, data.errors, named);
  };
  Design design = naming_file(targets, [&] { return naming_rows(data.places, solve); });
  design.lens.source = targets.string();
  design.lens.summary.read_as = data.read_as;
  add_reader_warnings(design.lens, data.warnings);
  return design;
}

}  // namespace sagfit
