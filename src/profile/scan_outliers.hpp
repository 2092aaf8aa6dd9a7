#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace sagfit::detail {

/// A slope that stands far from its neighbours, and by how much.
struct ScanOutlier {
  std::size_t index;
  double miss;
};

/// Of slopes at ascending positions.
std::vector<ScanOutlier> find_scan_outliers(std::span<const double> x,
                                            std::span<const double> slope);

}  // namespace sagfit::detail
