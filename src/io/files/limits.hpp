#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "support/fail.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {

/// A row of the widest matrix, at 64 characters a cell.
inline constexpr std::size_t kLongestLine = 4 << 20;
/// Wider than any camera.
inline constexpr std::size_t kMostColumns = 65536;
/// A fit of that many needs 20 GB.
inline constexpr std::size_t kMostRows = 300000000;
/// For XML, TOML and JSON, which are read whole.
inline constexpr std::size_t kLargestDocument = 64 << 20;

/// The most rows, at about a hundred characters each.
inline constexpr std::size_t kLargestUnpacked = std::size_t{32} << 30;

/// Measured numbers pack to a tenth at best. A file that does far better is read for a few seconds
/// only.
inline constexpr std::size_t kTightestPacking = 50, kLargestAtAnyPacking = 128 << 20;

inline void check_document_size(std::size_t bytes) {
  if (bytes > kLargestDocument)
    fail("it is larger than {} MiB, the limit for this format", kLargestDocument >> 20);
}

/// The values in an array of this shape, as a double since a file may claim any.
inline double count_of(const std::vector<std::size_t>& shape) {
  double count = 1;
  for (const std::size_t side : shape) count *= static_cast<double>(side);
  return count;
}

/// To be called before allocating for `rows` samples of `values_per_row` numbers.
inline void check_declared_size(std::string_view what, double rows, double values_per_row) {
  if (rows > static_cast<double>(kMostRows)) {
    fail("{} holds {:.0f} samples, and the limit is {}", what, rows, kMostRows);
  }
  const double bytes = rows * values_per_row * sizeof(double);
  if (bytes > memory_limit_bytes()) {
    fail("{} holds {:.0f} samples, which need {:.1f} GB; the memory limit is {:.1f} GB", what, rows,
         bytes / 1e9, memory_limit_bytes() / 1e9);
  }
}

}  // namespace sagfit::detail
