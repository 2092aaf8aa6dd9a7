#include <array>
#include <ctime>

#include "io/export/exporters.hpp"
#include "io/text/strings.hpp"
#include "sagfit/units.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace detail {

double metres_per_surface_unit(const Reconstruction& result) {
  if (const auto metres = metres_per_unit(result.unit)) return *metres;
  fail(
      "this format needs a real length unit, and the surface is in {}; use nm, um, mm, cm, m or in",
      excerpt(result.unit));
}

std::string time_stamp(const char* pattern) {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  gmtime_r(&now, &parts);
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), pattern, &parts)};
}

}  // namespace detail

void export_surface(const Reconstruction& result, const std::filesystem::path& path,
                    const ExportOptions& options) {
  using namespace detail;
  const std::string extension = lower_case(path.extension().string());
  for (const auto& [name, write] : {std::pair{".dat", &write_zemax},
                                    {".step", &write_step},
                                    {".stp", &write_step},
                                    {".sdf", &write_sdf},
                                    {".x3p", &write_x3p},
                                    {".csv", &write_csv_grid},
                                    {".h5", &write_hdf5_grid},
                                    {".hdf5", &write_hdf5_grid}}) {
    if (extension != name) continue;
    OutputFile file(path);
    const Reconstruction whole{result.surface, Aperture(result.surface.domain()), result.unit,
                               result.source};
    write(options.fill_holes ? whole : result, options, file);
    file.commit();
    return;
  }
  fail("{}: the extension picks the format; use .dat (Zemax), .step, .sdf, .x3p, .csv or .h5",
       path.string());
}

}  // namespace sagfit
