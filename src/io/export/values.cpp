#include <array>

#include "io/export/grid.hpp"
#include "io/files/output_file.hpp"
#include "support/fail.hpp"

namespace sagfit {

void write_values(const Reconstruction& result, const std::filesystem::path& path,
                  const ValueOptions& options) {
  using namespace detail;
  require_length("y", options.y.size(), options.x.size());
  const Grid grid = options.grid ? grid_of_size(result.surface.domain(), *options.grid) : Grid{};
  OutputFile file(path);
  file.write(options.sigma ? "x,y,z,dzdx,dzdy,sigma_z\n" : "x,y,z,dzdx,dzdy\n");
  const auto write_rows = [&](std::span<const double> x, std::span<const double> y) {
    const std::vector<double> sigma =
        options.sigma ? result.uncertainty.sigma(x, y) : std::vector<double>();
    for (std::size_t i = 0; i < x.size(); ++i) {
      const SurfacePoint p = result.surface.at(x[i], y[i]);
      const std::array row = {x[i], y[i], p.z, p.dzdx, p.dzdy, options.sigma ? sigma[i] : 0};
      file.write_row(std::span(row).first(options.sigma ? 6 : 5));
    }
  };
  for (const double y : grid.y) write_rows(grid.x, std::vector(grid.x.size(), y));
  if (!options.grid) write_rows(options.x, options.y);
  file.commit();
}

}  // namespace sagfit
