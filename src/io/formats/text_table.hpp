#pragma once

#include "io/formats/formats.hpp"

namespace sagfit::detail {

/// Columns of text with or without names, or a matrix.
struct Worksheet;

Table read_text(InputFile& file, const Request& request, const Worksheet* sheet = nullptr);

}  // namespace sagfit::detail
