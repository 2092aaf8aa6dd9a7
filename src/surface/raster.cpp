#include "surface/raster.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

Raster halved(const Raster& fine) {
  Raster coarse{(fine.nx + 1) / 2, (fine.ny + 1) / 2, {}};
  std::vector<double> counts(coarse.nx * coarse.ny);
  coarse.values.resize(counts.size());
  for (size_t j = 0; j < fine.ny; ++j) {
    for (size_t i = 0; i < fine.nx; ++i) {
      if (std::isnan(fine.at(i, j))) continue;
      coarse.at(i / 2, j / 2) += fine.at(i, j);
      ++counts[j / 2 * coarse.nx + i / 2];
    }
  }
  for (size_t k = 0; k < counts.size(); ++k)
    coarse.values[k] = counts[k] > 0 ? coarse.values[k] / counts[k] : kNan;
  return coarse;
}

}  // namespace

// Nearly harmonic: each hole starts from a coarser grid, and is then relaxed.
void spread_into_holes(Raster& grid) {
  constexpr int kSweeps = 8;
  struct Hole {
    std::uint32_t i, j;
  };
  std::vector<Hole> holes;
  for (std::uint32_t j = 0; j < grid.ny; ++j) {
    for (std::uint32_t i = 0; i < grid.nx; ++i) {
      if (std::isnan(grid.at(i, j))) holes.push_back({i, j});
    }
  }
  if (holes.empty()) return;
  Raster coarse = halved(grid);
  spread_into_holes(coarse);
  for (const auto [i, j] : holes) grid.at(i, j) = coarse.at(i / 2, j / 2);
  for (int sweep = 0; sweep < kSweeps; ++sweep, std::ranges::reverse(holes)) {
    for (const auto [i, j] : holes) {
      double* own = &grid.at(i, j);
      const double beside = *(own - (i > 0 ? 1 : 0)) + own[i + 1 < grid.nx ? 1 : 0];
      *own = (beside + (*(own - (j > 0 ? grid.nx : 0)) + own[j + 1 < grid.ny ? grid.nx : 0])) / 4;
    }
  }
}

}  // namespace sagfit::detail
