#pragma once

#include "io/formats/formats.hpp"

namespace sagfit::detail {

/// Columns of text with or without names, or a matrix.
Table read_text(InputFile& file, const Request& request);

}  // namespace sagfit::detail
