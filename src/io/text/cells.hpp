#pragma once

#include <optional>
#include <string_view>
#include <vector>

namespace sagfit::detail {

/// As a separator: any run of spaces and tabs.
inline constexpr char kBlanks = ' ';

/// Cuts a line into trimmed cells, without their quotes.
void split_cells(std::string_view line, char separator, std::vector<std::string_view>& cells);

/// Whether a quoted cell goes on in the next line.
bool has_open_quote(std::string_view line);

/// The text after the marker, if the whole line is a comment.
std::optional<std::string_view> comment_of(std::string_view line);
std::string_view without_trailing_comment(std::string_view line);

struct Number {
  double value;
  /// '.' or ',', or 0 if it has neither.
  char decimal_mark;
};

/// Any usual spelling of a number. An empty cell or a word for a missing value is NaN.
std::optional<Number> parse_number(std::string_view cell);
/// The same, or a share such as 2.5%.
std::optional<Number> parse_cell_number(std::string_view cell);

}  // namespace sagfit::detail
