#include <algorithm>
#include <array>

#include "io/encodings/number_text.hpp"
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
  const auto append_rows = [&](std::span<const double> x, std::span<const double> y,
                               std::string& text) {
    const std::vector<double> sigma =
        options.sigma ? result.uncertainty.sigma(x, y) : std::vector<double>();
    for (std::size_t i = 0; i < x.size(); ++i) {
      const SurfacePoint p = result.surface.at(x[i], y[i]);
      const std::array row = {x[i], y[i], p.z, p.dzdx, p.dzdy, options.sigma ? sigma[i] : 0};
      append_row(text, std::span(row).first(options.sigma ? 6 : 5));
    }
  };
  // The first query inverts a matrix, which should have all the threads.
  if (options.sigma) result.uncertainty.sigma(0, 0);
  file.write_parts(grid.y.size(), [&](std::size_t j, std::string& text) {
    append_rows(grid.x, std::vector(grid.x.size(), grid.y[j]), text);
  });
  constexpr std::size_t kPointsPerPart = 1000;
  const std::size_t count = options.grid ? 0 : options.x.size();
  file.write_parts((count + kPointsPerPart - 1) / kPointsPerPart, [&](std::size_t part,
                                                                      std::string& text) {
    const std::size_t first = part * kPointsPerPart, size = std::min(kPointsPerPart, count - first);
    append_rows(std::span(options.x).subspan(first, size),
                std::span(options.y).subspan(first, size), text);
  });
  file.commit();
}

}  // namespace sagfit
