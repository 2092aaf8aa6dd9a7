#pragma once

// The text of flags, in both directions. Values are spelt as in files.

#include <string>
#include <string_view>

#include "io/fit_options.hpp"
#include "sagfit/io/inspection.hpp"
#include "sagfit/io/read.hpp"

namespace sagfit::detail {

/// A number, which may be NaN or infinite; an Error if it is none.
double flag_number(std::string_view text);
/// Finite numbers between commas.
std::vector<double> flag_numbers(std::string_view text);
/// A positive number with or without a unit, such as 632.8nm.
Length flag_length(std::string_view text);
/// The same for a length of either sign.
Length flag_signed_length(std::string_view text);
/// Takes one tolerance, such as "pv" and "500nm"; an Error if it will not do.
void take_tolerance(std::string_view figure, std::string_view limit, Tolerances& tolerances);
/// Takes the value of --unit, --slope-unit or --columns; an Error if it will not do.
void take_unit(const std::string& text, ReadOptions& options);
void take_slope_unit(const std::string& text, ReadOptions& options);
void take_columns(const std::string& text, ReadOptions& options);
/// A flag with a value that will not do, for a message.
std::string shown_flag(std::string_view name, std::string_view value);

/// One word for a POSIX shell.
std::string shell_word(std::string_view text);

/// The flags that mean these options, each after a space.
std::string flags_of(const ReadOptions& options);

/// The same for the switches that differ from their defaults.
std::string switch_flags(const FitOptions& options);

/// The same for a nominal: its file, or else what flags can say of it.
std::string nominal_flags(const std::filesystem::path& file, const std::optional<Shape>& nominal);

std::string domain_flag(const Domain& box);

/// The command that gives the same fit again, with nothing left to choose. For a designed surface,
/// the source flags hold the whole command from the word "design" on.
std::string repeat_command(const Reconstruction& result);

/// In radians. A bare number is in `bare_unit`.
double flag_angle(std::string_view text, double bare_unit);
/// Such as "40m,0.4m,3mrad".
DrawnEllipse flag_ellipse(std::string_view text);
Ellipse ellipse_in(const DrawnEllipse& drawn, const std::string& unit);
/// A diameter, or a width and a height as in "200x20mm".
void take_clear_size(std::string_view text, Drawing& drawing);

/// Between commas, each with or without a unit.
std::vector<Length> flag_lengths(std::string_view text);
/// One or two steps, which share a unit unless both have one.
void take_pitch(std::string_view text, ReadOptions& options);

}  // namespace sagfit::detail
