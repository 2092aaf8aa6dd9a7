#pragma once

// An output that is named after its input stands for that file, which may since have changed.

#include <filesystem>
#include <optional>

#include "io/surface_file.hpp"
#include "sagfit/jobs.hpp"

namespace sagfit::detail {

/// Its checksum is empty for a pipe.
InputRecord record_of(const FitJob& job);

/// `input_changed`, if the input of a saved surface is still there, with other bytes.
std::optional<Warning> changed_input(const std::filesystem::path& surface);

/// Takes the verdict from the report beside a surface, if there is one, and says why.
void mark_report_stale(const std::filesystem::path& surface);

/// The whole of a file that we wrote earlier; empty if it is not there.
std::string earlier_text(const std::filesystem::path& path);

}  // namespace sagfit::detail
