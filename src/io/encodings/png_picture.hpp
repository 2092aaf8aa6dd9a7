#pragma once

#include <cstdint>
#include <vector>

#include "io/files/input_file.hpp"

namespace sagfit::detail {

/// A PNG picture's stored values, with no gamma applied. Row 0 is the top.
struct PngPicture {
  std::size_t width = 0, height = 0;
  bool has_colour = false;
  /// Red, green, blue and alpha for each pixel, as two bytes each with the high one first.
  std::vector<std::uint8_t> bytes{};

  /// From 0 to 1.
  double at(std::size_t pixel, std::size_t channel) const {
    const std::uint8_t* sample = &bytes[2 * (4 * pixel + channel)];
    return (sample[0] << 8 | sample[1]) / 65535.0;
  }
};

PngPicture read_png(InputFile& file);

}  // namespace sagfit::detail
