#pragma once

#include <optional>

#include "io/formats/named_arrays.hpp"

namespace sagfit::detail {

// Frames or tiles that lie along an axis of arrays. Each is read as a file of its own would be, and
// they become one table with the role "group".

/// Nothing unless the schema's group names an axis of the store's arrays.
std::optional<Table> read_stacked_arrays(const ArrayStore& store, const Request& request,
                                         std::string_view kind);

}  // namespace sagfit::detail
