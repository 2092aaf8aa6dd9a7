#pragma once

#include <cstdint>
#include <memory>

#include "fit/samples/samples.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

/// Evenly spaced lines, with half a pitch of room at each end.
struct Lattice {
  double low, pitch;
  std::size_t lines;

  double high() const { return low + pitch * static_cast<double>(lines); }
  Binning binning() const { return {low, high(), lines}; }
};

/// The sample at each point of a regular grid along the axes. The grid covers the domain.
struct PixelMap {
  static constexpr std::uint32_t kEmpty = UINT32_MAX;

  Lattice x, y;
  /// Indices of usable samples, x fastest.
  std::vector<std::uint32_t> samples{};
  /// Each usable sample has a pixel to itself, and lies near its centre.
  bool is_one_to_one = false;
  /// They also lie at the knots of one span a pixel, to rounding.
  bool is_at_knots = false;

  std::span<const std::uint32_t> row(std::size_t r) const {
    return std::span(samples).subspan(r * x.lines, x.lines);
  }
  Spans spans() const { return {static_cast<int>(x.lines) - 1, static_cast<int>(y.lines) - 1}; }
};

/// Null unless the samples lie on such a grid and fill a fair part of it. `some` are a random
/// subset of the `usable` ones.
std::shared_ptr<const PixelMap> map_pixels(const SampleSet& samples, std::size_t usable,
                                           const SampleCopy& some);

}  // namespace sagfit::detail
