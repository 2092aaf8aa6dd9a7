#include "io/text/cells.hpp"

#include <fast_float/fast_float.h>

#include <string>
#include <system_error>

#include "io/files/limits.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr size_t kNone = std::string_view::npos;
constexpr std::string_view kSeparators = ",;\t|";

// `text` starts after an opening quote. A doubled quote does not close.
size_t closing_quote(std::string_view text, char quote) {
  size_t at = text.find(quote);
  while (at != kNone && at + 1 < text.size() && text[at + 1] == quote) {
    at = text.find(quote, at + 2);
  }
  return at;
}

// Such as #N/A, #DIV/0! and #NAME?, in any language.
bool is_spreadsheet_error(std::string_view lower) {
  constexpr size_t kShortest = 4, kLongest = 16;
  const bool is_marked = lower.size() >= kShortest && lower.size() <= kLongest && lower[0] == '#' &&
                         (lower.back() == '!' || lower.back() == '?') &&
                         lower.find_first_of(" #", 1) == kNone;
  return is_marked || is_one_of(lower, {"#n/a", "#nv", "#n/d", "#n/b", "#i/t", "#н/д"});
}

bool is_missing(std::string_view lower) {
  if (lower.starts_with('-') || lower.starts_with('+')) lower.remove_prefix(1);
  return is_one_of(lower, {"", "-", "--", "nan", "qnan", "nanq", "nan(ind)", "na", "n/a", "n.a.",
                           "<na>", "null", "none", "missing", "\\n", "—", "indeterminate"}) ||
         is_spreadsheet_error(lower) || lower.starts_with("1.#qnan") || lower.starts_with("1.#ind");
}

std::optional<Number> parse_plain(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const size_t at = text.find_first_of(".,");
  const char mark = at == kNone ? '\0' : text[at];
  if (mark == ',' && at + 1 == text.size()) return std::nullopt;
  double value = 0;
  const auto [end, error] = fast_float::from_chars_advanced(
      text.data(), text.data() + text.size(), value,
      fast_float::parse_options(fast_float::chars_format::general, mark == ',' ? ',' : '.'));
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  return Number{value, mark};
}

}  // namespace

void split_cells(std::string_view line, char separator, std::vector<std::string_view>& cells) {
  cells.clear();
  const std::string_view stops = separator == kBlanks ? " \t" : std::string_view(&separator, 1);
  if (separator == kBlanks) line = trim(line);
  for (bool is_last = line.empty(); !is_last;) {
    if (cells.size() == kMostColumns) fail("a line has more than {} cells", kMostColumns);
    while (line.starts_with(' ') || (separator != '\t' && line.starts_with('\t'))) {
      line.remove_prefix(1);
    }
    size_t quote_end = kNone;
    if (line.starts_with('"')) quote_end = closing_quote(line.substr(1), '"');
    const size_t end = line.find_first_of(stops, quote_end == kNone ? 0 : quote_end + 2);
    std::string_view cell = trim(line.substr(0, end));
    if (cell.starts_with("=\"")) cell.remove_prefix(1);
    if (cell.size() >= 2 && cell.front() == cell.back() && (cell[0] == '"' || cell[0] == '\'')) {
      cell = trim(cell.substr(1, cell.size() - 2));
    }
    cells.push_back(cell);
    is_last = end == kNone;
    if (!is_last) line.remove_prefix(end + 1);
  }
}

bool has_open_quote(std::string_view line) {
  for (size_t at = line.find('"'); at != kNone; at = line.find('"', at + 1)) {
    // Elsewhere a quote is a mark for inches or seconds of arc.
    if (at > 0 && kSeparators.find(line[at - 1]) == kNone) continue;
    const size_t length = closing_quote(line.substr(at + 1), '"');
    if (length == kNone) return true;
    at += length + 1;
  }
  return false;
}

std::optional<std::string_view> comment_of(std::string_view line) {
  line = trim(line);
  // A spreadsheet puts quotes round a comment that holds a separator.
  if (line.starts_with("\"# ")) line.remove_prefix(1);
  if (line.starts_with("//")) return line.substr(2);
  const size_t start = line.find_first_not_of("#%!");
  if (line.empty() || start == 0) return std::nullopt;
  if (start == kNone) return "";
  // What a spreadsheet writes for a bad or too wide value also starts with '#'.
  const size_t cell_end = line.find_first_of(kSeparators);
  const std::string first = lower_case(line.substr(0, std::min(cell_end, line.find(' '))));
  const bool is_overflow =
      start > 1 && cell_end == start && line.find_first_of("-0123456789", start) == start + 1;
  if (is_overflow || is_missing(first)) {
    return std::nullopt;
  }
  return line.substr(start);
}

std::string_view without_trailing_comment(std::string_view line) {
  for (size_t at = line.find('#', 1); at != kNone; at = line.find('#', at + 1)) {
    const bool stands_alone = (line[at - 1] == ' ' || line[at - 1] == '\t') &&
                              (at + 1 == line.size() || line[at + 1] == ' ');
    if (!stands_alone) continue;
    const std::string_view before = line.substr(0, at - 1);
    return has_open_quote(before) ? line : before;
  }
  return line;
}

std::optional<Number> parse_number(std::string_view cell) {
  if (const auto number = parse_plain(cell)) return number;
  constexpr size_t kLongestNumber = 400;  // the largest double, written out, has 309 digits
  if (cell.size() > kLongestNumber) return std::nullopt;
  if (cell.starts_with('\'')) cell.remove_prefix(1);
  std::string text = replace_all(replace_all(lower_case(trim(to_utf8(cell))), "−", "-"), "–", "-");
  if (is_missing(text)) return Number{kNan, 0};
  if (text.find("1.#inf") <= 1) return Number{text[0] == '-' ? -kInfinity : kInfinity, 0};
  // Fortran writes D for E, and no letter at all before an exponent of three digits.
  const size_t letter = text.find_first_of("dq");
  const size_t sign = text.find_last_of("+-");
  if (letter != kNone) {
    text[letter] = 'e';
  } else if (sign != kNone && sign + 4 == text.size() && text.find('.') < sign &&
             is_digit(text[sign - 1])) {
    text.insert(sign, "e");
  }
  return parse_plain(text);
}

std::optional<Number> parse_cell_number(std::string_view cell) {
  if (cell.size() < 2 || !cell.ends_with('%')) return parse_number(cell);
  std::optional<Number> number = parse_number(trim(cell.substr(0, cell.size() - 1)));
  if (number) number->value /= 100;
  return number;
}

}  // namespace sagfit::detail
