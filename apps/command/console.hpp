#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sagfit/error.hpp"

namespace sagfit::command {

// Any thread may call these. Each first clears the line of progress.

/// To standard output; an Error if that fails.
void print_result(std::string_view text);
void print_note(std::string_view text);
void print_error(std::string_view text);
void print_warnings(std::string_view source, const std::vector<Warning>& warnings);
/// Only on a terminal.
void show_progress(std::string_view text);

/// One line of a list of figures.
std::string labelled(std::string_view label, std::string_view value);

}  // namespace sagfit::command
