#pragma once

// HDF5's index of chunks has no checksum. A flipped bit in an address leads to other bytes, which
// pass the chunk's own checksum if they are zeros or another chunk. This guards files with no seal.

#include <filesystem>
#include <vector>

#include "io/hdf5/hdf5.hpp"

namespace sagfit::detail {

/// For chunks that end in a Fletcher checksum.
bool has_misplaced_chunk(const std::filesystem::path& path, std::vector<Hdf5Chunk> chunks);

}  // namespace sagfit::detail
