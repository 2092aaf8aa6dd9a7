#pragma once

#include <functional>
#include <string>
#include <vector>

#include "io/files/output_file.hpp"
#include "sagfit/io/write.hpp"

namespace sagfit::detail {

void write_zemax(const Reconstruction& result, const ExportOptions& options, OutputFile& file);
void write_step(const Reconstruction& result, const ExportOptions& options, OutputFile& file);
void write_sdf(const Reconstruction& result, const ExportOptions& options, OutputFile& file);
void write_x3p(const Reconstruction& result, const ExportOptions& options, OutputFile& file);
void write_csv_grid(const Reconstruction& result, const ExportOptions& options, OutputFile& file);
void write_hdf5_grid(const Reconstruction& result, const ExportOptions& options, OutputFile& file);

/// An Error if the unit is only a label.
double metres_per_surface_unit(const Reconstruction& result);

/// The time now in UTC, in the notation of strftime.
std::string time_stamp(const char* pattern);

}  // namespace sagfit::detail
