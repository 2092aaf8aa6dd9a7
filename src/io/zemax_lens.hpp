#pragma once

#include <optional>

#include "io/files/input_file.hpp"
#include "sagfit/shape.hpp"

namespace sagfit::detail {

bool is_zemax_lens(const InputFile& file);

/// One standard or even-asphere surface of a .zmx file, in `unit`. Without a number, that is the
/// only curved one.
Shape read_zemax_surface(InputFile& file, std::optional<int> number, const std::string& unit);

}  // namespace sagfit::detail
