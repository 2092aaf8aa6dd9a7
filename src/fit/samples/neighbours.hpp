#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include "fit/samples/samples.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

/// The ring round a point of a grid.
inline constexpr std::size_t kAdjacent = 8;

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

 private:
  void fill_buckets() const;

  SampleSet samples_;
  std::size_t columns_, rows_;
  Binning along_x_, along_y_;
  mutable std::once_flag is_filled_;
  mutable std::vector<std::uint32_t> starts_, members_;
};

}  // namespace sagfit::detail
