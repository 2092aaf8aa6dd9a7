#include "io/text/header.hpp"

#include <optional>
#include <tuple>

#include "io/tables/role_names.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// Such as "Variables" or "Column 12", with blanks round it.
constexpr size_t kLongestLeadIn = 16;
using Names = std::vector<std::string>;

Names split_names(std::string_view line, char separator) {
  std::vector<std::string_view> cells;
  split_cells(line, separator, cells);
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return {cells.begin(), cells.end()};
}

enum class Pairing { none, axis_last, axis_first };

// Between blanks, "Slope X (urad)" is one name.
Names join_words(const Names& words, Pairing pairing) {
  const auto is_axis = [](const std::string& word) {
    return word.find_first_of("xyzXYZ") != std::string::npos &&
           is_one_of(describe_field("", word).key, {"x", "y", "z"});
  };
  Names names;
  bool may_pair = false;
  for (const std::string& word : words) {
    const bool is_unit = !names.empty() && (word.starts_with('(') || word.starts_with('['));
    const bool pairs = may_pair && !is_unit &&
                       is_axis(pairing == Pairing::axis_last ? word : names.back()) &&
                       (pairing == Pairing::axis_last ? names.back() : word).size() > 2 &&
                       is_role_name(describe_field("", names.back() + word).key);
    if (is_unit || pairs) {
      names.back() += " " + word;
    } else {
      names.push_back(word);
    }
    may_pair = pairing != Pairing::none && !is_unit && !pairs;
  }
  return names;
}

// "x y Slope X Slope Y" can be paired in two ways, and only one leaves y after x.
bool has_y_after_x(const RoleMatch& match) {
  return match.fields.contains("x") && match.fields.contains("y") &&
         match.fields.at("y") == match.fields.at("x") + 1;
}

// The ways in which a line might name columns. A header need not use the rows' separator.
std::vector<Names> readings(std::string_view line, char separator) {
  std::vector<Names> all;
  if (separator != kBlanks) all.push_back(split_names(line, separator));
  for (const char other : {'\t', ';', ','}) {
    all.push_back(split_names(line, other));
    std::erase(all.back(), "");
  }
  all.push_back(split_names(replace_all(std::string(line), "  ", "\t"), '\t'));
  std::erase(all.back(), "");
  const Names words = split_names(line, kBlanks);
  for (const Pairing pairing : {Pairing::none, Pairing::axis_last, Pairing::axis_first}) {
    all.push_back(join_words(words, pairing));
  }
  for (auto reading = all.begin(); reading != all.end(); ++reading)
    all.erase(std::remove(reading + 1, all.end(), *reading), all.end());
  return all;
}

class HeaderSearch {
 public:
  HeaderSearch(const TextSource& source, const Schema& schema,
               const std::map<std::string, std::string>& chosen)
      : source_(source), lines_(source.preview()), schema_(schema), chosen_(chosen) {}

  Header run() {
    const size_t first_row = first_row_of(source_);
    std::optional<Header> best;
    size_t best_entry = 0;
    size_t rows_seen = 0;
    constexpr size_t kMostRowsAbove = 50;  // of numbers above a header; more are the table itself
    for (size_t entry = 0; entry < lines_.size() && rows_seen < kMostRowsAbove; ++entry) {
      if (entry >= first_row && best && is_usable(*best)) break;
      if (is_whole_row(entry)) ++rows_seen;
      auto header = read_as_header(entry);
      // Below something that looks like a row, only a header that does the job counts.
      if (!header || (entry >= first_row && (!is_usable(*header) || is_comment(entry) ||
                                             header->match.recognised == 0 || is_by_number()))) {
        continue;
      }
      if (!best || rank(*header, entry) >= rank(*best, best_entry)) {
        best = std::move(header);
        best_entry = entry;
      }
    }
    Header header = best ? std::move(*best) : unnamed(first_row);
    if (best) finish(header, best_entry);
    for (size_t entry = 0; entry < header.first_row; ++entry) {
      if (!best || entry < best_entry ||
          (entry > best_entry && (is_comment(entry) || entry >= first_note_)))
        header.titles.push_back(lines_[entry]);
    }
    return header;
  }

 private:
  bool is_comment(size_t entry) const { return comment_of(lines_[entry].text).has_value(); }

  std::string_view text_of(size_t entry) const {
    const std::string_view text = comment_of(lines_[entry].text).value_or(lines_[entry].text);
    const size_t colon = text.find_first_of(":=");
    const bool has_lead_in = colon < kLongestLeadIn && is_one_of(name_key(text.substr(0, colon)),
                                                                 {"columns", "cols", "fields",
                                                                  "format", "header", "variables"});
    return has_lead_in ? text.substr(colon + 1) : text;
  }

  bool is_whole_row(size_t entry) const {
    const CellCount count = source_.count_cells(lines_[entry].text);
    return !is_comment(entry) && count.words == 0 && count.numbers >= source_.numeric_width();
  }

  bool is_by_number() const {
    return !chosen_.empty() && std::all_of(chosen_.begin(), chosen_.end(), [](const auto& choice) {
      return std::all_of(choice.second.begin(), choice.second.end(), is_digit);
    });
  }

  static bool is_usable(const Header& header) {
    return header.match.problem.empty() || header.match.is_ambiguous;
  }

  std::tuple<bool, bool, size_t, bool> rank(const Header& header, size_t entry) const {
    const bool names_units = std::all_of(header.fields.begin(), header.fields.end(), [](auto& f) {
      return f.label.empty() || is_known_unit(without_brackets(f.label));
    });
    return {is_usable(header), !names_units,
            is_usable(header) && !is_by_number() ? 0 : header.match.recognised, !is_comment(entry)};
  }

  std::optional<Header> read_as_header(size_t entry) const {
    const CellCount count = source_.count_cells(text_of(entry));
    if (count.words == 0 || (count.numbers >= 2 && count.numbers > count.words))
      return std::nullopt;
    std::optional<Header> best;
    bool is_own_separator = source_.separator() != kBlanks && !is_comment(entry);
    for (Names& names : readings(text_of(entry), source_.separator())) {
      // R starts each row with its name, and leaves that column out of the header.
      const std::string_view below =
          entry + 1 < lines_.size() ? std::string_view(lines_[entry + 1].text) : "";
      const bool is_quoted = text_of(entry).starts_with('"') && below.starts_with('"') &&
                             std::count(below.begin(), below.end(), '"') == 2;
      // With two names, x itself could count the rows.
      if (names.size() + 1 == source_.usual_cells() &&
          (is_quoted ||
           (names.size() > 2 && !names[0].empty() && source_.numeric_width() > names.size() &&
            (trim(below).starts_with('1') ||
             (source_.separator() == kBlanks && text_of(entry).starts_with(' '))) &&
            source_.has_row_numbers(entry + 1)))) {
        names.insert(names.begin(), "");
      }
      const bool may_differ = std::exchange(is_own_separator, false);
      const bool fits = source_.usual_cells() == 0 || (names.size() >= source_.numeric_width() &&
                                                       names.size() <= source_.usual_cells());
      if (!fits && !may_differ && is_comment(entry)) continue;
      Header header{.line = std::string(trim(lines_[entry].text))};
      for (const std::string& name : names) header.fields.push_back(describe_field(name, name));
      settle_inches(header.fields);
      header.match = match_roles(header.fields, schema_, chosen_);
      // A title or a comment can have the right number of words by chance.
      if (!fits && (!is_usable(header) || is_by_number())) continue;
      if (is_comment(entry) && !is_usable(header) && header.match.recognised < 2) continue;
      const auto merit = [&](const Header& h) {
        return std::tuple(h.match.problem.empty(), h.fields.size() == source_.numeric_width(),
                          h.match.recognised, has_y_after_x(h.match));
      };
      if (!best || merit(header) > merit(*best)) best = std::move(header);
    }
    return best;
  }

  Header unnamed(size_t first_row) const {
    Header header{.fields = std::vector<Field>(source_.numeric_width()), .first_row = first_row};
    // Some files name a column a line, as in "# Column 3: dzdx (mrad)".
    for (size_t entry = 0; entry < first_row; ++entry) {
      const std::string_view text = text_of(entry);
      const size_t colon = text.find_first_of(":=");
      const std::string key = colon < kLongestLeadIn ? name_key(text.substr(0, colon)) : "";
      for (size_t k = 0; !key.empty() && k < std::min<size_t>(header.fields.size(), 99); ++k) {
        if (key != fmt::format("column{}", k + 1) && key != fmt::format("col{}", k + 1)) continue;
        header.fields[k] = describe_field(trim(text.substr(colon + 1)), text.substr(colon + 1));
      }
    }
    skip_column_numbers(header);
    header.match = match_roles(header.fields, schema_, chosen_);
    const bool has_labels =
        std::ranges::any_of(header.fields, [](const Field& f) { return !f.label.empty(); });
    if (!has_labels && chosen_.empty() && header.fields.size() > 2 &&
        source_.has_row_numbers(header.first_row))
      leave_out_row_numbers(header);
    return header;
  }

  std::vector<std::string_view> cells_of(size_t entry) const {
    std::vector<std::string_view> cells;
    if (entry < lines_.size()) split_cells(lines_[entry].text, source_.separator(), cells);
    return cells;
  }

  // Whether some rows have a decimal mark or an exponent in every cell from this column on.
  bool has_only_reals(size_t first_entry, size_t first_column) const {
    constexpr size_t kEnough = 10;
    for (size_t entry = first_entry; entry < std::min(first_entry + kEnough, lines_.size());
         ++entry) {
      const std::vector<std::string_view> cells = cells_of(entry);
      for (size_t k = first_column; k < cells.size() && !is_comment(entry); ++k) {
        if (!cells[k].empty() &&
            cells[k].find_first_not_of("-0123456789") == std::string_view::npos)
          return false;
      }
    }
    return first_entry < lines_.size();
  }

  // A data frame that was made from an array has the header 0, 1, 2, and so on.
  void skip_column_numbers(Header& header) const {
    constexpr size_t kBeyondChance = 4;  // a point may well be (0, 1) or (0, 1, 2)
    const std::vector<std::string_view> cells = cells_of(header.first_row);
    const size_t corner = !cells.empty() && cells[0].empty() ? 1 : 0;
    const size_t from = corner < cells.size() && cells[corner] == "1" ? 1 : 0;
    for (size_t k = corner; k < cells.size(); ++k) {
      if (cells[k] != std::to_string(from + k - corner)) return;
    }
    const bool are_reals = has_only_reals(header.first_row + 1, corner);
    const bool is_sure = corner == 1 || (cells.size() >= kBeyondChance && are_reals);
    if (cells.size() < 2 + corner || (!is_sure && (!are_reals || from == 1))) {
      if (cells.size() >= kBeyondChance && from == 0 && header.first_row + 1 < lines_.size())
        header.warnings.push_back(
            {"header_unclear",
             fmt::format("line {} counts the columns as a header would, but was read as a sample",
                         lines_[header.first_row].number)});
      return;
    }
    const std::string remark = fmt::format("line {} counts the columns, and was taken as a header",
                                           lines_[header.first_row++].number);
    is_sure ? header.notes.push_back(remark)
            : header.warnings.push_back(
                  {"header_unclear", remark + "; if it is a sample, write it with decimal marks"});
  }

  void leave_out_row_numbers(Header& header) const {
    const RoleMatch without =
        match_roles(std::vector<Field>(header.fields.size() - 1), schema_, {});
    if (!without.problem.empty()) return;
    if (!header.match.problem.empty() || !header.notes.empty()) {
      header.match = without;
      for (auto& entry : header.match.fields) ++entry.second;
      header.notes.emplace_back("the first column counts the rows");
    } else if (has_only_reals(header.first_row, 1)) {
      const std::string doubt =
          "the first column counts the rows, so it may be no x; say which is which with --columns, "
          "as in x=2,y=3";
      // A further column would else be passed over, or taken for an option.
      if (schema_.layouts.size() == 1) header.match.problem = doubt;
      header.warnings.push_back({"header_unclear", doubt});
    }
  }

  // Origin writes a row of comments below the units.
  bool is_row_of_notes(size_t entry, bool follows_units) const {
    const std::vector<std::string_view> cells = cells_of(entry);
    const CellCount count = source_.count_cells(lines_[entry].text);
    return count.numbers == 0 && count.words > 0 && cells.size() > 1 &&
           source_.separator() != kBlanks &&
           (follows_units || std::ranges::any_of(cells, &std::string_view::empty));
  }

  void finish(Header& header, size_t entry) {
    for (size_t above = 0; above < entry; ++above) {
      if (!is_whole_row(above) || !header.warnings.empty()) continue;
      header.warnings.push_back(
          {"lines_ignored",
           fmt::format("the numbers from line {} to the header in line {} are not read",
                       lines_[above].number, lines_[entry].number)});
    }
    header.first_row = entry + 1;
    for (bool has_units = false; header.first_row < lines_.size(); ++header.first_row) {
      const std::string_view text = trim(text_of(header.first_row));
      const bool is_rule = text.find_first_not_of("-=_+|,; \t") == std::string_view::npos;
      const bool is_remark = is_comment(header.first_row);
      if (is_rule) continue;
      const bool is_of_units =
          read_unit_row(header, is_remark ? text : text_of(header.first_row), is_remark);
      if (!is_of_units && !is_remark) {
        if (!is_row_of_notes(header.first_row, has_units)) break;
        first_note_ = std::min(first_note_, header.first_row);
      }
      has_units |= is_of_units && !is_remark;
    }
  }

  bool read_unit_row(Header& header, std::string_view text, bool is_remark) const {
    Names units = split_names(text, source_.separator());
    if (units.size() == 1) units = split_names(text, kBlanks);
    size_t known = 0;
    for (const std::string& unit : units) {
      const bool is_bracketed = without_brackets(unit) != unit;
      if (parse_number(unit) && !is_one_of(unit, {"", "1", "-"})) return false;
      if (is_remark && !parse_number(unit) && !is_known_unit(without_brackets(unit))) return false;
      if (!parse_number(unit) && (is_bracketed || is_known_unit(unit))) ++known;
    }
    if (known == 0 || 2 * known + 2 < std::min(units.size(), header.match.fields.size()) ||
        units.size() > header.fields.size()) {
      return false;
    }
    if (source_.separator() == kBlanks && units.size() != header.fields.size()) {
      fail("the row of units {} has {} cells for {} columns; write - where there is no unit",
           excerpt(text), units.size(), header.fields.size());
    }
    for (size_t i = 0; i < units.size(); ++i) {
      const std::string_view unit = without_brackets(units[i]);
      Field& field = header.fields[i];
      if (is_one_of(unit, {"", "-"})) continue;
      if (is_known_unit(field.unit) && (length_unit(unit) != length_unit(field.unit) ||
                                        slope_unit(unit) != slope_unit(field.unit))) {
        fail("the column {} has the unit {} in the row below; keep only the right one",
             excerpt(field.label), excerpt(unit));
      }
      field.unit = unit;
    }
    return true;
  }

  const TextSource& source_;
  const std::vector<Line>& lines_;
  const Schema& schema_;
  const std::map<std::string, std::string>& chosen_;
  size_t first_note_ =
      SIZE_MAX;  // of the lines between the header and the rows that are no comments
};

}  // namespace

size_t first_row_of(const TextSource& source) {
  const std::vector<Line>& lines = source.preview();
  const size_t least = std::min<size_t>(2, std::max<size_t>(1, source.numeric_width()));
  for (size_t entry = 0; entry < lines.size(); ++entry) {
    if (comment_of(lines[entry].text)) continue;
    const CellCount count = source.count_cells(lines[entry].text);
    const bool has_full_length = count.all == source.usual_cells();
    if (count.numbers >= least && (count.numbers > count.words ||
                                   (has_full_length && 2 * count.numbers >= count.words + 2))) {
      return entry;
    }
    const bool has_content = lines[entry].text.find_first_not_of(",;| \t") != std::string::npos;
    if (has_full_length && count.words == 0 && has_content) return entry;
  }
  return lines.size();
}

Header find_header(const TextSource& source, const Schema& schema,
                   const std::map<std::string, std::string>& chosen) {
  return HeaderSearch(source, schema, chosen).run();
}

}  // namespace sagfit::detail
