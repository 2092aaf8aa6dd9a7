#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <set>
#include "io/text/text_source.hpp"
#include "sagfit/error.hpp"

namespace sagfit::detail {

struct RowShape {
  /// For each cell, where its number goes in a row of values; negative if it is not wanted.
  std::vector<int> slots;
  /// Cells beyond these may be left out.
  std::size_t least_cells = 0;
  /// In a matrix, a line of separators alone is a row of missing values.
  bool keeps_empty_rows = false;
  /// A line that may come again where files were joined.
  std::string header{};
  /// The one column that may hold true and false.
  std::optional<std::size_t> yes_no_column{};
  /// Whether the very first cell may be a word, which is then read as missing.
  bool has_corner = false;
  /// The one column that holds names. Its value is the name's place in the parser's list.
  std::optional<std::size_t> name_column{};
};

/// Turns lines into rows of numbers. A damaged line is an Error with its number.
class RowParser {
 public:
  RowParser(TextSource& source, RowShape shape);

  bool next(std::span<double> values);

  /// These tell what was met so far: the first comments between and after the rows; how many lines
  /// were comments or a repeated header; and what the rows left in doubt.
  const std::vector<Line>& comments() const { return comments_; }
  std::size_t headings() const { return headings_; }
  const std::vector<std::string>& names() const { return names_; }
  std::vector<Warning> warnings() const;
  bool has_percents(std::size_t column) const { return percents_.contains(column); }
  bool has_plain_numbers(std::size_t column) const { return plain_.contains(column); }

 private:
  bool parse_quickly(std::string_view line, std::span<double> values);
  /// False if the line is no row.
  bool parse_carefully(std::string_view line, std::span<double> values);
  double parse_cell(std::size_t column);
  double number_of(std::string_view name);
  bool is_statistic();

  TextSource& source_;
  RowShape shape_;
  char decimal_mark_ = 0;
  std::vector<std::string_view> cells_;
  std::vector<Line> comments_;
  std::vector<std::string> names_;
  std::map<std::string, std::size_t, std::less<>> numbers_;
  std::set<std::size_t> percents_, plain_;  // the columns that have such cells
  std::size_t headings_ = 0;
  /// For each cell, whether it was a number or empty in the first row. Empty until then.
  std::vector<char> is_numeric_;
  std::vector<std::size_t> statistics_lines_;
  Line odd_label_{}, first_marked_{};
  bool may_mark_thousands_ = true, labels_are_statistics_ = false;
};

}  // namespace sagfit::detail
