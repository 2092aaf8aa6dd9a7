#pragma once

#include <optional>

#include "sagfit/io/tables.hpp"

namespace sagfit::detail {

struct HeightsAlone {
  HeightData data;
  std::string unit;
};

/// Nothing unless the file names a column of heights, or is an instrument's map of them, and shows
/// no sign of slopes or rays.
std::optional<HeightsAlone> read_heights_alone(const std::filesystem::path& path,
                                               const ReadOptions& options);

}  // namespace sagfit::detail
