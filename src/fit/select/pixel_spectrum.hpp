#pragma once

#include <optional>

#include "fit/samples/problem.hpp"

namespace sagfit::detail {

/// Of the slopes: no instrument or machine would notice a residual this small.
inline constexpr double kUnnoticeable = 2e-7;

/// One span a pixel, and the weight on the penalty that suits it.
struct PixelDetail {
  Spans spans;
  double weight;
};

/// Nothing unless most of a frame has detail a few pixels wide, which is about as rough as its form
/// or rougher. No other spans and no base are then worth a trial. It comes from the spectra of
/// small windows, and takes no solve.
std::optional<PixelDetail> find_pixel_detail(const Problem& problem);

}  // namespace sagfit::detail
