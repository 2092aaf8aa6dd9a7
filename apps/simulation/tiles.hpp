#pragma once

// A part that is measured in overlapping sub-apertures.

#include "simulated.hpp"

namespace sagfit::simulated {

struct Tiled {
  Samples samples;
  std::vector<int> tile{};
  /// Their mean is 0.
  std::vector<Vec2> tilts{};
};

/// Tiles of 21 x 21 samples that are 1 apart, in a grid round the origin. Each strays by up to half
/// a sample, so no two share a position.
inline Tiled in_tiles(const Truth& truth, int columns, int rows, double pitch, double tilt,
                      double noise, std::uint64_t seed = 1) {
  Random random(seed);
  Tiled found;
  Vec2 mean;
  for (int k = 0; k < columns * rows; ++k) {
    const int column = k % columns, row = k / columns;
    const double x = pitch * (column - (columns - 1) / 2.0) + random.uniform(-0.5, 0.5);
    const double y = pitch * (row - (rows - 1) / 2.0) + random.uniform(-0.5, 0.5);
    for (int j = -10; j <= 10; ++j) {
      for (int i = -10; i <= 10; ++i) found.samples.add(truth, x + i, y + j);
    }
    found.tile.resize(found.samples.size(), k);
    const Vec2 own = found.tilts.emplace_back(Vec2{tilt * random.normal(), tilt * random.normal()});
    mean = {mean.x + own.x / (columns * rows), mean.y + own.y / (columns * rows)};
  }
  for (Vec2& own : found.tilts) own = {own.x - mean.x, own.y - mean.y};
  found.samples = found.samples.noisy(noise, seed + 1);
  for (std::size_t i = 0; i < found.tile.size(); ++i) {
    found.samples.dzdx[i] += found.tilts[found.tile[i]].x;
    found.samples.dzdy[i] += found.tilts[found.tile[i]].y;
  }
  return found;
}

}  // namespace sagfit::simulated
