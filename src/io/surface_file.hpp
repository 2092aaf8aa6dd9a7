#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "sagfit/fit.hpp"

namespace sagfit::detail {

/// The input that a surface is named after: its path from the surface's folder, and its checksum.
struct InputRecord {
  std::string path{}, checksum{};
};

/// The bytes of a surface file. `job` tells a later batch which input and options made it.
std::string surface_image(const Reconstruction& result, const std::string& job = "",
                          const InputRecord& input = {});
/// Empty if the file has none, or cannot be read.
InputRecord saved_input(const std::filesystem::path& path);

Reconstruction surface_from_image(std::span<const char> image);

/// The surface in this file, if it is whole and was made by this job.
std::optional<Reconstruction> finished_job(const std::filesystem::path& path,
                                           const std::string& job);

/// Nothing if it cannot be read.
std::optional<FitSummary> saved_summary(const std::filesystem::path& path);
/// The job of a surface file, which may be empty; nothing if it is no surface file.
std::optional<std::string> saved_job(const std::filesystem::path& path);

}  // namespace sagfit::detail
