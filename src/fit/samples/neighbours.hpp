#pragma once

#include <cstdint>
#include <mutex>
#include <utility>
#include <vector>

#include "fit/samples/pixel_map.hpp"

namespace sagfit::detail {

/// The ring round a point of a grid.
inline constexpr std::size_t kAdjacent = 8;

/// Some samples, each followed by its nearest others.
struct NeighbourGraph {
  /// The indices of all the samples that it mentions.
  std::vector<std::size_t> samples;
  /// Places in that list. Neighbourhood k lies before ends[k].
  std::vector<std::size_t> members, ends;
};

/// Finds the samples near a sample, through a grid of buckets that the first query builds. A fit
/// asks few questions of many points, so a k-d tree would not repay its build (`./dev bench
/// parts`). Any number of threads may ask at once.
class Neighbours {
 public:
  Neighbours(const SampleSet& samples, std::size_t usable);

  /// The `count` nearest other samples and any that tie with the last, the nearest first. Those
  /// whose entry in `weights` is 0 are passed over.
  std::vector<std::size_t> nearest(std::size_t index, std::size_t count,
                                   std::span<const double> weights = {}) const;

  /// With kAdjacent neighbours. It is made once, so `centres` must be the same at each call.
  const NeighbourGraph& graph(std::span<const std::size_t> centres) const;

 private:
  using Found = std::vector<std::pair<double, std::size_t>>;

  void fill_buckets() const;
  double squared_radius(std::size_t reach) const;
  void gather(std::size_t index, std::size_t reach, std::span<const double> weights,
              Found& found) const;
  void find(std::size_t index, std::size_t count, std::span<const double> weights,
            Found& found) const;

  SampleSet samples_;
  const PixelMap* grid_;  // if its pixels serve as the buckets
  Lattice x_, y_;
  Binning along_x_, along_y_;
  mutable std::once_flag is_filled_, has_graph_;
  mutable NeighbourGraph graph_;
  mutable std::vector<std::uint32_t> starts_, members_;
};

}  // namespace sagfit::detail
