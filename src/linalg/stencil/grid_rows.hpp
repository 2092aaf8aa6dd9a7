#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {

/// The rows of an nx by ny grid of values (y fastest), and the threads that share work on them.
struct GridRows {
  std::size_t nx, ny;
  int threads;

  std::size_t size() const { return nx * ny; }
  template <class Values>
  auto row(Values& values, std::size_t i) const {
    return std::span(values.data() + i * ny, ny);
  }

  std::vector<double> zeros() const {
    std::vector<double> values = with_room_for(size(), threads);
    values.resize(size());
    return values;
  }

  std::size_t slices() const {
    constexpr std::size_t kNodesPerThread = 8000;  // fewer take less time than waking a thread
    return size() < 2 * kNodesPerThread
               ? 1
               : std::min(slice_count(size(), kNodesPerThread, threads), nx);
  }

  /// Calls work(i) for each row.
  template <class Work>
  void for_each(Work work) const {
    for_each_slice(nx, slices(), [&](std::size_t, std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) work(i);
    });
  }

  /// The sum of work(i), which does not depend on the number of threads.
  template <class Work>
  double sum(Work work) const {
    std::vector<double> parts(nx);
    for_each([&](std::size_t i) { parts[i] = work(i); });
    return std::reduce(parts.begin(), parts.end());
  }
};

}  // namespace sagfit::detail
