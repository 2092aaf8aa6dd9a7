#include "io/text/word_reader.hpp"

#include <cmath>

#include "io/files/limits.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {

std::optional<std::string_view> WordReader::next_line() {
  rest_ = {};
  std::string_view text;
  return lines_.next(text) ? std::optional(trim(text)) : std::nullopt;
}

std::string_view WordReader::line() {
  const std::optional<std::string_view> text = next_line();
  if (!text) fail("{} is cut short after line {}", what_, lines_.number());
  return *text;
}

std::string_view WordReader::next_word() {
  while (rest_.empty()) {
    const std::optional<std::string_view> text = next_line();
    if (!text) return {};
    rest_ = *text;
  }
  const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t"));
  rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t", word.size()), rest_.size()));
  return word;
}

double WordReader::number(std::string_view word) const {
  const std::optional<Number> found = word.empty() ? std::nullopt : parse_number(word);
  if (!found) fail("line {}: {} is not a number", lines_.number(), excerpt(word));
  return found->value;
}

std::size_t WordReader::count(std::string_view word) const {
  const double value = number(word);
  if (!(value >= 1) || value != std::floor(value))
    fail("line {}: {} is not a count", lines_.number(), excerpt(word));
  check_declared_size(what_, value, 4);
  return static_cast<std::size_t>(value);
}

}  // namespace sagfit::detail
