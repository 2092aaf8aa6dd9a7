#include "io/text/row_parser.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {

using std::size_t;

namespace {

// "-4,000" and "250" could both be whole numbers with thousands marks. "0,250" could not.
bool may_be_grouped(std::string_view cell) {
  constexpr size_t kGroup = 3;
  if (cell.starts_with('-') || cell.starts_with('+')) cell.remove_prefix(1);
  const size_t lead = std::min(cell.find_first_not_of("0123456789"), cell.size());
  if (lead == cell.size()) return lead <= kGroup;
  return lead >= 1 && lead <= kGroup && cell[0] != '0' && cell.size() == lead + 1 + kGroup &&
         cell.find_first_not_of("0123456789", lead + 1) == std::string_view::npos;
}

bool names_a_statistic(std::string_view cell) {
  return is_one_of(lower_case(cell),
                   {"min", "max",   "minimum", "maximum", "mean", "average",    "avg",  "median",
                    "std", "stdev", "stddev",  "sd",      "var",  "rms",        "pv",   "count",
                    "sum", "total", "25%",     "50%",     "75%",  "mittelwert", "summe"});
}

}  // namespace

RowParser::RowParser(TextSource& source, RowShape shape)
    : source_(source), shape_(std::move(shape)) {}

bool RowParser::next(std::span<double> values) {
  for (std::string_view line; source_.next(line);) {
    if (parse_quickly(line, values) || parse_carefully(line, values)) return true;
  }
  return false;
}

// Takes only plain, whole rows, and leaves every doubt to the careful parser.
bool RowParser::parse_quickly(std::string_view line, std::span<double> values) {
  const char separator = source_.separator();
  if (decimal_mark_ == 0 || decimal_mark_ == separator || may_mark_thousands_ || !percents_.empty())
    return false;
  const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark_);
  const char* at = line.data();
  const char* const end = at + line.size();
  const auto skip_blanks = [&] {
    while (at != end && (*at == ' ' || (*at == '\t' && separator == kBlanks))) ++at;
  };
  skip_blanks();
  for (size_t column = 0; column < shape_.slots.size(); ++column) {
    if (at == end) return false;
    if (column == shape_.name_column) {
      // A new name takes the careful way.
      const char* const start = at;
      while (at != end && *at != separator && *at != '\t') ++at;
      const auto known = numbers_.find(trim({start, at}));
      if (known == numbers_.end()) return false;
      values[shape_.slots[column]] = static_cast<double>(known->second);
    } else if (const int slot = shape_.slots[column]; slot >= 0) {
      if (*at == '+' && at + 1 != end && is_digit(at[1])) ++at;
      const auto result = fast_float::from_chars_advanced(at, end, values[slot], options);
      if (result.ec != std::errc()) return false;
      at = result.ptr;
    } else {
      // A word, where the first row had a number or nothing, may label a statistic.
      const bool is_word = !is_digit(*at) && *at != '-' && *at != separator;
      if (is_word && (column == 0 || is_numeric_[column] != 0)) return false;
      for (; at != end && *at != separator && *at != '\t'; ++at) {
        if (*at == '"' || *at == '#' || *at == '%') return false;
      }
    }
    const char* const cell_end = at;
    skip_blanks();
    if (at == end) return column + 1 == shape_.slots.size();
    if (separator == kBlanks ? at == cell_end : *at++ != separator) return false;
    skip_blanks();
  }
  return at == end;
}

bool RowParser::parse_carefully(std::string_view line, std::span<double> values) {
  constexpr size_t kMostComments = 100;
  const bool is_header = !shape_.header.empty() && trim(line) == shape_.header;
  if (is_header || comment_of(line)) {
    ++headings_;
    if (!is_header && comments_.size() < kMostComments)
      comments_.push_back({to_utf8(line), source_.number()});
    return false;
  }
  split_cells(without_trailing_comment(source_.complete_quote(line)), source_.separator(), cells_);
  size_t filled = cells_.size();
  while (filled > 0 && cells_[filled - 1].empty()) --filled;
  if (filled == 0 && !(shape_.keeps_empty_rows && cells_.size() >= shape_.least_cells)) {
    return false;
  }
  if (cells_.size() < shape_.least_cells || filled > shape_.slots.size()) {
    const bool is_short = cells_.size() < shape_.least_cells;
    fail("line {}: {} has {} where {} are expected; mend or remove the line, or start it with #",
         source_.number(), excerpt(trim(line)),
         filled == 1 ? "1 cell" : fmt::format("{} cells", is_short ? cells_.size() : filled),
         is_short ? shape_.least_cells : shape_.slots.size());
  }
  if (is_statistic()) return false;
  for (size_t column = 0; column < shape_.slots.size(); ++column) {
    const int slot = shape_.slots[column];
    if (slot >= 0) values[slot] = column < cells_.size() ? parse_cell(column) : kNan;
  }
  return true;
}

// Spreadsheets and data frames append rows of statistics, with a label in a column that we pass
// over.
bool RowParser::is_statistic() {
  const bool is_first = is_numeric_.empty();
  is_numeric_.resize(shape_.slots.size(), 1);
  for (size_t column = 0; column < std::min(cells_.size(), shape_.slots.size()); ++column) {
    const std::string_view cell = cells_[column];
    if (shape_.slots[column] >= 0 || parse_number(cell)) continue;
    if (is_first) {
      is_numeric_[column] = 0;
      if (names_a_statistic(cell)) labels_are_statistics_ = true;
    } else if (names_a_statistic(cell) && !labels_are_statistics_) {
      statistics_lines_.push_back(source_.number());
      return true;
    } else if (column == 0 && is_numeric_[0] != 0 && odd_label_.number == 0) {
      odd_label_ = {std::string(cell), source_.number()};
    }
  }
  return false;
}

std::vector<Warning> RowParser::warnings() const {
  constexpr size_t kMostShown = 12;
  std::vector<Warning> found;
  if (!statistics_lines_.empty()) {
    const auto shown =
        std::span(statistics_lines_).first(std::min(statistics_lines_.size(), kMostShown));
    found.push_back(
        {"lines_ignored",
         fmt::format("statistics such as a mean are no samples, and are not read: line{} {}{}",
                     shown.size() > 1 ? "s" : "", fmt::join(shown, ", "),
                     shown.size() < statistics_lines_.size() ? " and more" : "")});
  }
  if (odd_label_.number != 0) {
    found.push_back(
        {"header_unclear",
         fmt::format("line {} has the label {} where the first row has none, and was read as a "
                     "sample; start it with # if it is none",
                     odd_label_.number, excerpt(odd_label_.text))});
  }
  if (may_mark_thousands_ && first_marked_.number != 0) {
    found.push_back(
        {"thousands_unclear",
         fmt::format(
             "every '{}' has three digits after it, as in {} in line {}, and was read as a decimal "
             "mark; if it marks thousands, save the file without it",
             decimal_mark_, excerpt(first_marked_.text), first_marked_.number)});
  }
  return found;
}

double RowParser::number_of(std::string_view name) {
  if (name.empty()) return kNan;
  const auto [entry, is_new] = numbers_.try_emplace(to_utf8(name), names_.size());
  if (is_new) names_.push_back(entry->first);
  return static_cast<double>(entry->second);
}

double RowParser::parse_cell(size_t column) {
  if (column == shape_.name_column) return number_of(trim(cells_[column]));
  const auto number = parse_cell_number(cells_[column]);
  if (std::exchange(shape_.has_corner, false) && !number) return kNan;
  if (!number && column == shape_.yes_no_column) {
    const std::string word = lower_case(cells_[column]);
    if (is_one_of(word, {"true", "false"})) return word == "true" ? 1 : 0;
  }
  if (!number) {
    fail(
        "line {}: {} in column {} is not a plain number; leave out units and thousands marks, and "
        "write NaN for a missing value",
        source_.number(), excerpt(cells_[column]), column + 1);
  }
  if (std::abs(number->value) > 0)
    (cells_[column].ends_with('%') ? percents_ : plain_).insert(column);
  may_mark_thousands_ =
      may_mark_thousands_ && (std::isnan(number->value) || may_be_grouped(cells_[column]));
  if (decimal_mark_ == 0) {
    decimal_mark_ = number->decimal_mark;
    if (decimal_mark_ != 0) first_marked_ = {std::string(cells_[column]), source_.number()};
  } else if (number->decimal_mark != 0 && number->decimal_mark != decimal_mark_) {
    fail(
        "line {}: {} has '{}' where line {} has '{}'; use one decimal mark, and none for thousands",
        source_.number(), excerpt(cells_[column]), number->decimal_mark, first_marked_.number,
        decimal_mark_);
  }
  return number->value;
}

}  // namespace sagfit::detail
