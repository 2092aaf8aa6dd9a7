#pragma once

#include <optional>
#include <string>
#include <vector>

#include "flags.hpp"
#include "io/flag_text.hpp"
#include "sagfit/io.hpp"

namespace sagfit::command {

void declare_columns(Flags& flags, ReadOptions& options);
void declare_unit(Flags& flags, ReadOptions& options);
void declare_no_data(Flags& flags, ReadOptions& options);
/// --slope-unit, --slope-scale, --angles and --wavelength.
void declare_slope_values(Flags& flags, ReadOptions& options);
void declare_length(Flags& flags, const std::string& name, const std::string& help,
                    std::optional<Length>& length);
void declare_pitch(Flags& flags, ReadOptions& options);
/// --flip-y, --mask and --no-data.
void declare_pixels(Flags& flags, ReadOptions& options);
void declare_smoothing(Flags& flags, const std::string& help, std::optional<double>& smoothing);
void declare_switches(Flags& flags, detail::SwitchGroup group, FitOptions& options);
/// --spans, --smoothing and the switches of the model.
void declare_model(Flags& flags, FitOptions& options);
void declare_piece(Flags& flags, std::optional<std::size_t>& piece);
void declare_grid(Flags& flags, const std::string& help, std::optional<GridSize>& grid);
/// For a table, which goes to standard output unless a file is named.
void declare_table_output(Flags& flags, std::string& output);

/// The system file, the saved surfaces that it names, and a table.
std::vector<std::filesystem::path> inputs_of(const SystemFile& file, const std::string& system,
                                             const std::string& table);

}  // namespace sagfit::command
