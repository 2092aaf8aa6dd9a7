#pragma once

#include "io/tables/table.hpp"

namespace sagfit::detail {

/// Reads Shack-Hartmann spots, and their reference, as x, y, dzdx and dzdy in `unit`. A slope is
/// the spot's shift over the focal length. `optional` are the roles that may come along.
Table read_spots(const std::filesystem::path& path, const Roles& optional,
                 const ReadOptions& options, std::string& unit);

}  // namespace sagfit::detail
