#pragma once

// HDF5 has no checksum on its text, nor on the index of an array's chunks. So a hash of the whole
// file follows its end, where HDF5 readers do not look. An HDF5 writer cuts it off, so a file that
// was edited on purpose still opens.

#include <filesystem>
#include <string>

namespace sagfit::detail {

void seal(std::string& image);

enum class Seal { none, whole, broken };

Seal seal_of(const std::filesystem::path& path);

}  // namespace sagfit::detail
