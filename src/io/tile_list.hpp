#pragma once

#include <functional>
#include <optional>

#include "sagfit/io/read.hpp"

namespace sagfit::detail {

// A table whose column of tiles names their files, beside each one's offset in x and y.

/// The files that it names. Empty if it is no such table.
std::vector<std::filesystem::path> listed_tiles(const std::filesystem::path& path,
                                                const ReadOptions& options);

using SlopeReader = std::function<SlopeData(const std::filesystem::path&, const ReadOptions&)>;

/// The samples of all those files, moved by their offsets. Nothing if it is no such table.
std::optional<SlopeData> read_listed_tiles(const std::filesystem::path& path,
                                           const ReadOptions& options, const SlopeReader& read);

}  // namespace sagfit::detail
