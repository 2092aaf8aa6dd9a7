#include "io/text/stated_units.hpp"

#include <fmt/core.h>

#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

// A line that holds only units and these words is a statement of units.
bool is_lead_in(const std::string& word) {
  return is_one_of(word,
                   {"unit",  "units",  "length", "lengths", "position", "positions", "coordinates",
                    "slope", "slopes", "x",      "y",       "xy",       "dzdx",      "dzdy",
                    "dz/dx", "dz/dy",  "in",     "are",     "and",      "all",       "-"});
}

void read_line(const Line& line, StatedUnits& stated) {
  std::string text = lower_case(comment_of(line.text).value_or(line.text));
  std::replace_if(
      text.begin(), text.end(),
      [](char c) { return std::string_view(",;:=()[]\"").find(c) != std::string_view::npos; }, ' ');
  std::vector<std::string_view> words;
  split_cells(text, kBlanks, words);
  StatedUnits found;
  bool is_statement = true;
  for (std::size_t k = 0; k < words.size(); ++k) {
    const std::string word(words[k]);
    const bool is_last = k + 1 == words.size();
    if (is_lead_in(word) && !(word == "in" && is_last)) continue;
    const bool is_slope = slope_unit(word).has_value() && word != "%";
    std::string& unit = is_slope ? found.slope : found.length;
    if (is_slope || length_unit(word)) {
      is_statement = is_statement && (unit.empty() || unit == word);
      unit = word;
    } else {
      is_statement = false;
    }
  }
  if (is_statement && !found.length.empty()) stated.length = found.length;
  if (is_statement && !found.slope.empty()) stated.slope = found.slope;
  const auto mentions = [&](const char* word) { return text.find(word) != std::string::npos; };
  // Degrees are as likely to be of temperature.
  const bool is_about_units = mentions("slope") || mentions("unit") ||
                              found.slope.ends_with("rad") || found.slope.starts_with("arc");
  if (!is_statement && is_about_units &&
      slope_unit(found.slope).value_or(SlopeUnit{}) != SlopeUnit{}) {
    stated.doubt = fmt::format("line {}, {},", line.number, excerpt(trim(line.text)));
  }
}

}  // namespace

StatedUnits stated_units(std::span<const Line> lines) {
  StatedUnits stated;
  for (const Line& line : lines) {
    constexpr std::size_t kLongestTitle = 400;  // longer lines are data, and slow to search
    if (line.text.size() < kLongestTitle) read_line(line, stated);
  }
  return stated;
}

}  // namespace sagfit::detail
