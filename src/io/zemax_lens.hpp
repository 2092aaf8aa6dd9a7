#pragma once

#include <optional>

#include "io/files/input_file.hpp"
#include "sagfit/io/read.hpp"

namespace sagfit::detail {

bool is_zemax_lens(const InputFile& file);

/// One surface of a .zmx file, in `unit`. Without a number, that is the
/// only curved one.
NominalData read_zemax_surface(InputFile& file, std::optional<int> number, const std::string& unit);

}  // namespace sagfit::detail
