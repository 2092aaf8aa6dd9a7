#pragma once

#include <optional>
#include <string>

#include "io/tables/table.hpp"

namespace sagfit::detail {

/// Brings the lengths in these roles to the unit of x, and returns it: the file's, else the
/// option's, else mm.
std::string settle_lengths(Table& table, const Roles& roles, const ReadOptions& options);

/// Brings them to `unit`, which is also assumed if the file states none.
void convert_lengths(Table& table, const Roles& roles, const std::string& unit);

/// Turns the columns in these roles into plain slopes. `length` is the unit of the positions.
void settle_slopes(Table& table, const Roles& roles, const ReadOptions& options,
                   const std::string& length);

/// An Error for a bare number that is too large to have been meant in `unit`.
double pixel_size_in(const Length& size, const std::string& unit);

/// Brings a column from pixels of that size to `unit`, and returns the size in it.
double convert_pixels(Column& column, const Length& size, const std::string& unit);

/// Throws if a direction's component has the unit of an angle.
void require_plain_numbers(const Table& table);

/// Throws unless a reference has the same rows, at the same positions.
void require_same_places(Table& table, Table& reference);

/// Warns that a flag had no effect.
void ignore_option(Table& table, const char* flag, const char* cause);

/// Throws at the first missing value in these roles.
void require_values(const Table& table, const Roles& roles);

/// Makes the values in these roles missing wherever a mask is 0.
void apply_mask(Table& table, const Roles& roles);

}  // namespace sagfit::detail
