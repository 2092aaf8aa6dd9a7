#pragma once

#include <span>
#include <string>

namespace sagfit::detail {

/// The shortest text that reads back to the same double. Neither NaN nor zero has a sign.
void append_number(std::string& text, double value);
/// With 17 digits and a capital E.
void append_scientific(std::string& text, double value);
/// With `end` after the last number.
void append_row(std::string& text, std::span<const double> values, char separator = ',',
                char end = '\n');

}  // namespace sagfit::detail
