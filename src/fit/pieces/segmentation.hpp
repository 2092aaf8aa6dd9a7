#pragma once

#include <cstdint>
#include <vector>

#include "fit/creases/crease_search.hpp"

namespace sagfit::detail {

/// For each sample, its nearest others: as many as it takes to get off its own line.
class SampleGraph {
 public:
  explicit SampleGraph(const Problem& problem);
  std::span<const std::uint32_t> round(std::size_t sample) const {
    return std::span(members_).subspan(starts_[sample], starts_[sample + 1] - starts_[sample]);
  }

 private:
  std::vector<std::uint32_t> members_;
  std::vector<std::size_t> starts_;
};

/// Labels of samples that belong to no piece. A piece's is its number from 0.
inline constexpr int kUnused = -1;
/// It lies across a crease, or it is wild. The pieces round it hold there.
inline constexpr int kBetween = -2;
/// It is part of something that is too small to fit.
inline constexpr int kSliver = -3;

/// Splits the samples that have `label` at creases like this one. The new pieces are numbered from
/// `first`. Returns how many there are; if that is under 2, the labels stay as they were.
int split_at_creases(const SampleSet& samples, const SampleGraph& graph, const Crease& crease,
                     int label, int first, std::vector<int>& labels);

}  // namespace sagfit::detail
