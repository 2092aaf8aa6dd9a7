#pragma once

#include "io/files/input_file.hpp"

namespace sagfit::detail {

/// Unpacks gzip members or a zlib stream. Damage and a missing end are Errors.
ByteSource inflated(ByteSource packed);

}  // namespace sagfit::detail
