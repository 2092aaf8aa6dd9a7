#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "fit/samples/samples.hpp"

namespace sagfit::detail {

/// Where the usable samples of a tile lie, as an octagon: the ranges of x, y, x + y and x - y.
struct TileExtent {
  std::size_t samples = 0;
  std::array<double, 4> low{kInfinity, kInfinity, kInfinity, kInfinity};
  std::array<double, 4> high{-kInfinity, -kInfinity, -kInfinity, -kInfinity};

  Domain box() const { return {low[0], high[0], low[1], high[1]}; }
};

struct TileLayout {
  std::span<const int> of_sample;
  std::vector<std::string> names;
  std::vector<TileExtent> extents;

  /// Throws for labels that will not do. They must outlive it.
  TileLayout(const SampleSet& samples, const Labels& labels);

  std::size_t size() const { return names.size(); }
  /// Those of a typical tile.
  Vec2 typical_sides() const;
  /// `tiles_apart`, if overlaps do not link all the tiles.
  std::optional<Warning> warning() const;
  /// A few of these tiles' names, for a message.
  std::string listing(std::span<const std::size_t> tiles) const;
};

}  // namespace sagfit::detail
