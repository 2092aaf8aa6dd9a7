#pragma once

#include <cstdint>
#include <span>

namespace sagfit::detail {

/// Gives the missing points of a grid (x fastest) heights that continue the others smoothly, so
/// that a spline through all of them does not ring. What stands there stays only if it is a
/// smoother continuation still, as in a grid that we exported. The axes ascend.
void fill_holes(std::span<const double> x, std::span<const double> y, std::span<double> z,
                std::span<const std::uint8_t> is_missing);

}  // namespace sagfit::detail
