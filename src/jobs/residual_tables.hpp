#pragma once

#include <filesystem>

#include "sagfit/measure.hpp"

namespace sagfit::detail {

// The CSV file with a row for each sample of a fit.

void write_residuals(const std::filesystem::path& path, const Reconstruction& result,
                     const Slopes& slopes);
void write_residuals(const std::filesystem::path& path, const Reconstruction& result,
                     const Heights& heights);
void write_residuals(const std::filesystem::path& path, const Measurement& measured);

}  // namespace sagfit::detail
