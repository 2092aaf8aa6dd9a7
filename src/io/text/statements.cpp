#include "io/text/statements.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Words = std::vector<std::string>;

// A ratio of lengths is one word, however it is spelled: mm m-1, mm per m, mm / m.
void join_ratios(Words& words) {
  for (size_t k = 0; k + 1 < words.size(); ++k) {
    const std::string& next = words[k + 1];
    const bool is_spelled_out = is_one_of(next, {"per", "/"}) && k + 2 < words.size();
    if (!is_spelled_out && !next.ends_with("-1")) continue;
    const std::string run =
        is_spelled_out ? words[k + 2] : next.substr(0, next.find_first_of("^-"));
    if (!length_unit(words[k]) || !length_unit(run)) continue;
    words[k] += "/" + run;
    const auto rest = words.begin() + static_cast<std::ptrdiff_t>(k + 1);
    words.erase(rest, rest + (is_spelled_out ? 2 : 1));
  }
}

// In lower case. "LengthUnit" and "xy_unit" are two words each.
Words words_of(std::string_view line) {
  const auto is_lower = [](char c) { return c >= 'a' && c <= 'z'; };
  std::string spaced;
  for (size_t k = 0; k < line.size(); ++k) {
    const std::string_view rest = line.substr(k);
    if (k > 0 && line[k - 1] != ' ' &&
        (rest.starts_with("Unit") || (is_lower(line[k - 1]) && rest.starts_with("unit"))))
      spaced += ' ';
    spaced +=
        std::string_view(",;:=()[]\"_|\t").find(line[k]) == std::string_view::npos ? line[k] : ' ';
  }
  Words words;
  const std::string lower = lower_case(spaced);
  for (size_t at = 0; (at = lower.find_first_not_of(' ', at)) != std::string::npos;
       at += words.back().size())
    words.push_back(lower.substr(at, lower.find(' ', at) - at));
  for (std::string& word : words) {
    if (word.size() > 1 && word.ends_with('.')) word.pop_back();
  }
  join_ratios(words);
  return words;
}

bool is_word_for_unit(const std::string& word) {
  return is_one_of(word, {"unit", "units", "einheit", "einheiten", "maßeinheit", "unité", "unités",
                          "unite", "unidad", "unidades", "unità"});
}

bool is_filler(const std::string& word) {
  return is_word_for_unit(word) ||
         is_one_of(word, {"in", "are", "is", "and", "&", "all", "of", "the", "for", "-", "label",
                          "labels", "axis", "axes", "data", "value", "values", "given"});
}

// The roles that a word is about. "length" is about all lengths.
Words subjects_of(const std::string& word) {
  if (is_one_of(word, {"x", "y", "z"})) return {word};
  if (is_one_of(word, {"xy", "x/y", "x-y", "lateral", "position", "positions", "coordinate",
                       "coordinates", "coords", "koordinaten"}))
    return {"x", "y"};
  if (is_one_of(word,
                {"length", "lengths", "xyz", "dimensions", "länge", "längen", "längeneinheit"}))
    return {"length"};
  if (is_one_of(word, {"height", "heights", "sag", "phase", "vertical", "höhe", "höhen"}))
    return {"z"};
  if (is_one_of(word,
                {"slope", "slopes", "gradient", "gradients", "angle", "angles", "tilt", "tilts",
                 "steigung", "winkel", "dzdx", "dzdy", "dz/dx", "dz/dy", "sx", "sy"}))
    return {"slope"};
  return {};
}

bool is_slope_role(const std::string& role) {
  return is_one_of(role, {"dzdx", "dzdy", "slope"});
}

Words slopes_named(std::span<const std::string> words) {
  const auto names = [&](std::initializer_list<std::string_view> choices) {
    return std::ranges::any_of(words,
                               [&](const std::string& word) { return is_one_of(word, choices); });
  };
  const bool has_x = names({"dzdx", "dz/dx", "sx", "x"}),
             has_y = names({"dzdy", "dz/dy", "sy", "y"});
  return {has_x == has_y ? "slope" : has_x ? "dzdx" : "dzdy"};
}

bool is_length_role(const std::string& role) {
  return is_one_of(role, {"x", "y", "z", "sigma_z", "x0", "y0", "z0", "x1", "y1", "z1"}) ||
         role.starts_with("spot_") || role.starts_with("error_") ||
         is_one_of(role, {"target_x", "target_y", "target_z", "target_u", "target_v"});
}

bool is_slope_word(const std::string& word) {
  return slope_unit(word) && !is_one_of(word, {"slope", "-", "1", "%", "'", "''"});
}

bool is_length_word(const std::string& word) {
  return length_unit(word) || is_pixel_unit(word) || is_waves(word);
}

// "in" is inches only where nothing follows it that it could introduce.
bool is_unit_at(const Words& words, size_t k) {
  const std::string& word = words[k];
  if (word == "in")
    return k + 1 == words.size() || words[k + 1] == "in" || (k > 0 && words[k - 1] == "in");
  return is_length_word(word) || is_slope_word(word);
}

bool mean_the_same(const std::string& a, const std::string& b) {
  return length_unit(a) == length_unit(b) && slope_unit(a) == slope_unit(b);
}

// Such as "rows: x, columns: y".
bool says_rows_are_x(Words words) {
  std::erase_if(words, [](const std::string& word) {
    return is_filler(word) || is_one_of(word, {"along", "run"});
  });
  const auto is_pair = [&](size_t k, std::initializer_list<std::string_view> lines,
                           const char* axis) {
    return (is_one_of(words[k], lines) && words[k + 1] == axis) ||
           (words[k] == axis && is_one_of(words[k + 1], lines));
  };
  bool all = words.size() == 2 || words.size() == 4;
  for (size_t k = 0; all && k < words.size(); k += 2)
    all = is_pair(k, {"row", "rows"}, "x") || is_pair(k, {"column", "columns", "cols"}, "y");
  return all;
}

}  // namespace

std::vector<Remark> remarks_in(std::span<const Line> lines) {
  std::vector<Remark> remarks;
  for (const Line& line : lines) {
    constexpr size_t kLongestTitle = 400;  // longer lines are data, and slow to search
    if (line.text.size() >= kLongestTitle) continue;
    remarks.push_back({std::string(comment_of(line.text).value_or(line.text)),
                       fmt::format("line {}", line.number)});
  }
  return remarks;
}

Remark unit_of_values(const std::string& unit, const std::string& place) {
  return {fmt::format("{} unit: {}",
                      slope_unit(unit)      ? "slope"
                      : is_known_unit(unit) ? "height"
                                            : "value",
                      unit),
          place};
}

Statements::Statements(std::span<const Remark> remarks) {
  for (const Remark& remark : remarks) {
    const Words words = words_of(remark.text);
    const std::string place = fmt::format("{}, {},", remark.place, excerpt(trim(remark.text)));
    has_rows_of_x_ |= !remark.is_aside && says_rows_are_x(words);
    if (!words.empty() &&
        (remark.is_aside || (!read_units(words, place) && !read_number(words, place))))
      read_doubts(words, place);
  }
}

// A statement of units holds nothing but units, what they are for, and small words.
bool Statements::read_units(const Words& words, const std::string& place) {
  Words subjects, bare;
  std::vector<std::pair<std::string, std::string>> pairs;
  size_t groups = 0, start = 0;
  for (size_t k = 0; k < words.size(); ++k) {
    if (is_unit_at(words, k)) {
      // In "slope x", x is no subject of its own.
      const bool is_phase = subjects == Words{"z"} && is_phase_unit(words[k]);
      if (is_slope_word(words[k]) && !subjects.empty() && !is_phase)
        subjects = slopes_named(std::span(words).subspan(start, k - start));
      start = k + 1;
      for (const std::string& subject : subjects) pairs.emplace_back(subject, words[k]);
      groups += subjects.empty() ? 0 : 1;
      subjects.clear();
      bare.push_back(words[k]);
    } else if (const Words more = subjects_of(words[k]); !more.empty()) {
      subjects.insert(subjects.end(), more.begin(), more.end());
    } else if (is_one_of(words[k], {"-", "1"}) && !bare.empty()) {
      bare.emplace_back("-");
    } else if (!is_filler(words[k])) {
      return false;
    }
  }
  const auto units = static_cast<size_t>(
      std::ranges::count_if(bare, [](const std::string& unit) { return unit != "-"; }));
  if (units == 0 || !subjects.empty()) return false;
  if (groups < units) {
    lists_.push_back({std::move(bare), place});
    return true;
  }
  for (const auto& [subject, unit] : pairs) {
    if (is_slope_role(subject) != is_slope_word(unit) && !(subject == "z" && is_phase_unit(unit)))
      return false;
  }
  for (const auto& [subject, unit] : pairs) {
    // What is said of one slope holds for the other too, unless that has its own.
    if (is_slope_role(subject)) any_slope_ = {unit, place};
    if (subject == "slope")
      std::erase_if(of_role_, [](const auto& entry) { return is_slope_role(entry.first); });
    if (subject != "slope") (subject == "length" ? any_length_ : of_role_[subject]) = {unit, place};
  }
  return true;
}

// A name and one number, which may be a value for no data or a scale.
bool Statements::read_number(const Words& words, const std::string& place) {
  constexpr double kLeastMarker = 9999;  // a smaller number after "missing" may be a count
  const auto number = parse_number(words.back());
  if (!number || std::isnan(number->value)) return false;
  const double value = number->value;
  const std::string name =
      replace_all(fmt::format("{}", fmt::join(words.begin(), words.end() - 1, "")), "-", "");
  if (is_one_of(name, {"nodata", "nodatavalue", "fillvalue", "missingvalue", "missingdatavalue",
                       "invalidvalue", "nanvalue", "badvalue"}) ||
      (is_one_of(name, {"missing", "invalid", "fill", "nan"}) &&
       (value < 0 || value >= kLeastMarker))) {
    no_data_.push_back(value);
    return true;
  }
  if (value == 1 || !is_one_of(name, {"scale", "scalefactor", "scaling", "zscale", "heightscale",
                                      "slopescale", "multiplier"}))
    return false;
  warnings_.push_back(
      {"unit_unclear",
       place +
           " speaks of a scale, which was not applied; for slopes, give it with --slope-scale"});
  return true;
}

void Statements::read_doubts(const Words& words, const std::string& place) {
  bool speaks_of_units = false, speaks_of_data = false, speaks_of_slopes = false,
       speaks_of_z = false, speaks_of_xy = false;
  Words others;
  for (const std::string& word : words) {
    const Words subjects = subjects_of(word);
    speaks_of_units |= is_word_for_unit(word);
    speaks_of_data |= !subjects.empty();
    speaks_of_slopes |= subjects == Words{"slope"};
    speaks_of_z |= subjects == Words{"z"};
    speaks_of_xy |= !subjects.empty() && subjects != Words{"slope"} && subjects != Words{"z"};
    if (subjects.empty() && !is_filler(word)) others.push_back(word);
  }
  const auto doubt_lengths = [&](const std::string& unit) {
    (speaks_of_z && !speaks_of_xy ? height_doubt_ : length_doubt_) = {place, unit};
  };
  // "Height unit: furlong"
  if (speaks_of_units && others.size() == 1 && !parse_number(others[0]) &&
      !is_known_unit(others[0])) {
    if (speaks_of_slopes || !speaks_of_data) slope_doubt_ = {place, others[0]};
    if (!speaks_of_slopes) doubt_lengths(others[0]);
  }
  for (size_t k = 0; k < words.size(); ++k) {
    const std::string& word = words[k];
    // "Slope unit: um"
    if (speaks_of_units && speaks_of_slopes && !speaks_of_xy && !speaks_of_z &&
        others.size() == 1 && word == others[0] && is_length_word(word))
      slope_doubt_ = {place, word};
    // After a number, a unit is that number's own. Degrees are as likely to be of temperature.
    const bool is_of_number = k > 0 && parse_number(words[k - 1]) && words[k - 1] != "-";
    if (is_slope_word(word) &&
        (speaks_of_units || speaks_of_slopes || word.ends_with("rad") || word.starts_with("arc")))
      slope_doubt_ = {place, word};
    const bool is_of_data =
        speaks_of_units ||
        (!is_of_number && (speaks_of_xy || speaks_of_z || (k > 0 && words[k - 1] == "in")));
    if (is_length_word(word) && is_unit_at(words, k) && is_of_data &&
        (speaks_of_units || word != "m" || words[k - (k > 0 ? 1 : 0)] == "in"))
      doubt_lengths(word);
  }
}

// A unit for each column, for each but a first one of labels, or for each column that is read.
bool Statements::apply_list(const List& list, Table& table,
                            const std::map<std::string, size_t>& columns, size_t width) const {
  std::map<size_t, std::string> in_order;
  for (const auto& [role, index] : columns) in_order[index] = role;
  const size_t count = list.units.size();
  if (count < 2 || in_order.empty()) return false;
  const bool is_shifted = count + 1 == width && in_order.begin()->first > 0;
  if (count != width && !is_shifted && count != in_order.size()) return false;
  std::vector<std::pair<Column*, std::string>> found;
  for (const auto& [index, role] : in_order) {
    const size_t place = count == width ? index : is_shifted ? index - 1 : found.size();
    if (place >= count) return false;
    const std::string& unit = list.units[place];
    if (unit != "-" && ((is_slope_role(role) && !is_slope_word(unit)) ||
                        (is_length_role(role) && !is_length_word(unit))))
      return false;
    found.emplace_back(&table.columns[role], unit);
  }
  for (const auto& [column, unit] : found) {
    if (column->unit.empty()) column->unit = unit;
  }
  return true;
}

void Statements::apply(Table& table, const std::map<std::string, size_t>& columns,
                       size_t width) const {
  Stated length = any_length_, slope = any_slope_;
  Doubt length_doubt = length_doubt_, slope_doubt = slope_doubt_;
  for (const List& list : lists_) {
    if (apply_list(list, table, columns, width)) continue;
    // Otherwise it may name one length and one slope.
    Stated of_kind[2];
    bool is_mixed[2] = {};
    for (const std::string& unit : list.units) {
      if (unit == "-") continue;
      const int kind = is_slope_word(unit) ? 1 : 0;
      is_mixed[kind] |= !of_kind[kind].unit.empty() && !mean_the_same(of_kind[kind].unit, unit);
      of_kind[kind] = {unit, list.place};
    }
    if (is_mixed[0]) length_doubt = {list.place};
    if (is_mixed[1]) slope_doubt = {list.place};
    if (!is_mixed[0] && !of_kind[0].unit.empty() && any_length_.unit.empty()) length = of_kind[0];
    if (!is_mixed[1] && !of_kind[1].unit.empty() && any_slope_.unit.empty()) slope = of_kind[1];
  }
  // A map of heights that is said to be in an angle may be a phase, or no heights at all.
  Doubt height_doubt = height_doubt_;
  if (height_doubt.place.empty() && table.grid_columns > 0 &&
      std::ranges::none_of(table.columns,
                           [](const auto& entry) { return is_slope_role(entry.first); }))
    height_doubt = slope.unit.empty() ? slope_doubt : Doubt{slope.place, slope.unit};
  // Heights are in waves, and positions are not.
  const auto suits = [](const std::string& role, const Stated& stated) {
    return role == "z" || !is_waves(stated.unit);
  };
  for (auto& [role, column] : table.columns) {
    if (!is_one_of(role, {"x", "y", "mask"}))
      column.no_data.insert(column.no_data.end(), no_data_.begin(), no_data_.end());
    const auto own = of_role_.find(role == "sigma_z" ? "z" : role);
    const bool is_slope = is_slope_role(role);
    if (!is_slope && !is_length_role(role)) continue;
    const Stated& stated = own != of_role_.end() ? own->second : is_slope ? slope : length;
    const bool is_general = own == of_role_.end() && !is_slope;
    if (column.unit.empty() && suits(role, stated)) column.unit = stated.unit;
    if (!stated.unit.empty() && suits(role, stated) && !mean_the_same(column.unit, stated.unit) &&
        (!is_general || role == "x")) {
      table.warnings.push_back(
          {"unit_unclear", fmt::format("{} is not applied to {}, which has the unit {} of its own",
                                       stated.place.substr(0, stated.place.size() - 1), role,
                                       excerpt(column.unit))});
    }
    const Doubt& doubt = is_slope                                     ? slope_doubt
                         : role == "z" && !height_doubt.place.empty() ? height_doubt
                                                                      : length_doubt;
    if (column.doubt.place.empty()) column.doubt = doubt;
  }
  for (const Warning& warning : warnings_) {
    if (table.warnings.empty() || table.warnings.back().message != warning.message)
      table.warnings.push_back(warning);
  }
}

}  // namespace sagfit::detail
