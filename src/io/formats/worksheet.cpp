#include "io/formats/worksheet.hpp"

#include <algorithm>
#include <charconv>
#include <map>
#include <optional>

#include <iterator>
#include <utility>
#include "io/files/limits.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr size_t kMostSheetRows = 1 << 20;

// Control characters are stored as _x000D_. Tabs and line ends would cut the row.
std::string unescaped(std::string_view stored) {
  constexpr size_t kEscape = 7, kHex = 16;
  std::string text;
  while (!stored.empty()) {
    unsigned code = 0;
    const bool is_escape =
        stored.size() >= kEscape && stored.starts_with("_x") && stored[kEscape - 1] == '_' &&
        std::from_chars(&stored[2], &stored[kEscape - 1], code, kHex).ptr == &stored[kEscape - 1];
    is_escape ? append_utf8(text, code) : text.push_back(stored[0]);
    stored.remove_prefix(is_escape ? kEscape : 1);
  }
  std::ranges::replace_if(
      text, [](char c) { return c == '\t' || c == '\n' || c == '\r'; }, ' ');
  return text;
}

struct CellPlace {
  size_t row = 0, column = 0;
};

// From "BC12", counting from 0.
CellPlace place_in(std::string_view reference) {
  constexpr size_t kLetters = 26, kMostLetters = 3;
  CellPlace place;
  size_t k = 0;
  for (; k < std::min(reference.size(), kMostLetters) && reference[k] >= 'A' && reference[k] <= 'Z';
       ++k)
    place.column = kLetters * place.column + static_cast<size_t>(reference[k] - 'A') + 1;
  std::from_chars(reference.data() + k, reference.data() + reference.size(), place.row);
  return {std::clamp<size_t>(place.row, 1, kMostSheetRows) - 1,
          std::max<size_t>(place.column, 1) - 1};
}

// What a number format shows after a number: % if that multiplies it by 100, or else its own words.
std::string suffix_of(std::string_view format) {
  std::string suffix;
  bool is_quoted = false, is_scaled = false;
  for (size_t k = 0; k < format.size() && (is_quoted || format[k] != ';'); ++k) {
    if (format[k] == '"') {
      is_quoted = !is_quoted;
    } else if (is_quoted || (format[k] & 0x80) != 0) {
      suffix += format[k];
    } else if (format[k] == '\\' && k + 1 < format.size()) {
      suffix += format[++k];
    } else if (format.substr(k).starts_with("[$")) {
      const size_t end = std::min(format.find_first_of("-]", k), format.size());
      suffix += format.substr(k + 2, end - k - 2);
      k = end;
    } else if (format[k] == '%') {
      return "%";
    } else if (format[k] == ',') {
      is_scaled |= format.find_first_of("0#?", k) != k + 1;
    }
  }
  const std::string unit(without_brackets(trim(suffix)));
  if (!is_known_unit(unit) || unit == "-" || unit == "1") return "";
  if (is_scaled)
    fail("the number format {} shows thousands as {}; give the cells a plain one", excerpt(format),
         excerpt(unit));
  return unit == "%" ? "percent" : unit;
}

struct Cell {
  std::string text;
  bool is_number = false;
  const std::string* unit = nullptr;
};

class CellGrid {
 public:
  CellGrid(const pugi::xml_node& sheet, const SheetContext& context) : context_(context) {
    for (size_t next = 0; const pugi::xml_node& row : sheet.child("sheetData").children("row")) {
      const size_t index = std::clamp<size_t>(row.attribute("r").as_ullong(), next + 1,
                                              std::max(next + 1, kMostSheetRows)) -
                           1;
      read_row(row, index);
      next = index + 1;
    }
    for (const auto& [column, place] : only_zeros_) {
      if (context.awaits_calculation && !place.empty()) refuse_formula(place);
    }
    for (const pugi::xml_node& merge : sheet.child("mergeCells").children("mergeCell"))
      fill_merged(merge.attribute("ref").value());
  }

  Worksheet as_table(const std::string& name) const {
    Worksheet table{name};
    table.remarks.push_back({name, "the sheet's name", true});
    const auto [left, right] = table_columns();
    if (left > right) return table;
    table.is_inset = left > 0;
    table.column_units.resize(right - left + 1);
    size_t line = 0;
    for (const auto& [index, row] : rows_) {
      // An empty row of a matrix holds its place.
      for (; line < index; ++line) {
        table.text.append(line > rows_.begin()->first ? right - left : 0, '\t').append("\n");
        check_document_size(table.text.size());
      }
      add_row(row, line++, left, right, table);
    }
    return table;
  }

 private:
  using Row = std::map<size_t, Cell>;

  [[noreturn]] static void refuse_formula(const std::string& place) {
    fail("the formula in {} has no saved result; open the workbook in a spreadsheet, and save it",
         excerpt(place));
  }

  static bool holds_data(const Row& row) {
    return std::ranges::count_if(row, [](const auto& entry) { return entry.second.is_number; }) > 1;
  }

  void read_row(const pugi::xml_node& row, size_t index) {
    for (size_t next = 0; const pugi::xml_node& node : row.children("c")) {
      const size_t column = std::max(next, place_in(node.attribute("r").value()).column);
      next = column + 1;
      Cell cell = cell_of(node, column);
      // A blank with no style is a missing value. One with a style is only a border or a colour.
      if (!cell.text.empty() || node.attribute("s").as_uint() == 0)
        put(index, column, std::move(cell));
    }
  }

  void put(size_t row, size_t column, Cell cell) {
    constexpr size_t kBytesOfCell = 4;  // no less in the file, so only merges can pass the limit
    check_document_size(bytes_ += kBytesOfCell + cell.text.size());
    rows_[row][column] = std::move(cell);
  }

  Cell cell_of(const pugi::xml_node& node, size_t column) {
    const std::string_view type = node.attribute("t").value();
    const pugi::xml_node value = node.child("v");
    const char* place = node.attribute("r").value();
    if (!node.child("f").empty() && type != "str" && type != "inlineStr") {
      if (value.text().empty()) refuse_formula(place);
      const auto known = only_zeros_.try_emplace(column, place).first;
      if (std::string_view(value.child_value()) != "0") known->second.clear();
    }
    std::string text = type == "e"           ? "#N/A"
                       : type == "inlineStr" ? text_of_item(node.child("is"))
                                             : unescaped(value.child_value());
    if (type == "s" && !value.empty()) {
      const size_t index = value.text().as_ullong(SIZE_MAX);
      if (index >= context_.strings.size()) fail("the cell {} is damaged", excerpt(place));
      text = context_.strings[index];
    }
    const std::optional<Number> number = text.empty() ? std::nullopt : parse_cell_number(text);
    const size_t style = node.attribute("s").as_uint();
    if (!number || !(type.empty() || type == "n") || style >= context_.formats.size())
      return {text, number.has_value()};
    const auto known = suffixes_.find(style);
    const std::string& suffix =
        (known != suffixes_.end()
             ? known
             : suffixes_.emplace(style, suffix_of(context_.formats[style])).first)
            ->second;
    if (suffix == "%") return {fmt::format("{}%", 100 * number->value), true};
    return {text, true, suffix.empty() ? nullptr : &suffix};
  }

  // A value stands for each of its rows, and a unit for each of its columns.
  void fill_merged(std::string_view range) {
    const CellPlace from = place_in(range), to = place_in(range.substr(range.find(':') + 1));
    const auto row = rows_.find(from.row);
    if (row == rows_.end() || !row->second.contains(from.column)) return;
    const Cell cell = row->second.at(from.column);
    const bool is_unit = !cell.is_number && is_known_unit(without_brackets(cell.text));
    for (size_t column = from.column + 1; is_unit && column <= to.column; ++column)
      put(from.row, column, cell);
    for (auto below = std::next(row); below != rows_.end() && below->first <= to.row; ++below) {
      if (std::ranges::any_of(below->second,
                              [](const auto& entry) { return entry.second.is_number; }))
        put(below->first, from.column, cell);
      check_document_size(++bytes_);
    }
  }

  // The first and the last column of the table. Notes lie beyond a gap or have words, in few of its
  // rows.
  std::pair<size_t, size_t> table_columns() const {
    constexpr size_t kRowsPerNote = 4;
    struct Use {
      size_t cells = 0, numbers = 0, words_in_data = 0;
    };
    std::map<size_t, Use> uses;
    size_t most = 0;
    for (const auto& [index, row] : rows_) {
      const bool is_data = holds_data(row);
      for (const auto& [column, cell] : row) {
        Use& use = uses[column];
        use.cells += cell.text.empty() ? 0 : 1;
        use.numbers += cell.is_number ? 1 : 0;
        use.words_in_data += is_data && !cell.is_number && !cell.text.empty() ? 1 : 0;
        most = std::max(most, use.numbers);
      }
    }
    if (uses.empty()) return {1, 0};
    size_t left = uses.begin()->first, right = uses.rbegin()->first;
    const auto is_sparse = [&](size_t column) {
      return !uses.contains(column) || kRowsPerNote * uses.at(column).cells < most;
    };
    const auto is_gap = [&](size_t column) {
      return !uses.contains(column) || uses.at(column).cells == 0;
    };
    bool has_words = false;
    for (size_t column = right; column > left && is_sparse(column); --column) {
      has_words |= !is_gap(column) && uses.at(column).cells > uses.at(column).numbers;
      if (has_words && (is_gap(column) || uses.at(column).words_in_data > 0)) right = column - 1;
    }
    has_words = false;
    for (size_t column = left; column < right && is_sparse(column); ++column) {
      has_words |= !is_gap(column) && uses.at(column).cells > uses.at(column).numbers;
      if (has_words && is_gap(column)) left = column + 1;
    }
    return {left, right};
  }

  static void add_row(const Row& row, size_t line, size_t left, size_t right, Worksheet& table) {
    std::string note;
    size_t at = left;
    for (const auto& [column, cell] : row) {
      if (column < left || column > right) {
        note.append(note.empty() ? "" : " ").append(cell.text);
        continue;
      }
      // A label such as #3 is no comment.
      const bool is_quoted = cell.text.starts_with('"') ||
                             (column == left && comment_of(cell.text) && holds_data(row));
      table.text.append(column - std::exchange(at, column), '\t')
          .append(is_quoted ? "\" " + replace_all(cell.text, "\"", "\"\"") + "\"" : cell.text);
      table.has_numbers |= cell.is_number;
      std::string& unit = table.column_units[column - left];
      if (cell.unit != nullptr && !unit.empty() && unit != *cell.unit)
        fail("line {}: a cell shows {}, and one above it {}; give a column one unit", line + 1,
             excerpt(*cell.unit), excerpt(unit));
      if (cell.unit != nullptr) unit = *cell.unit;
    }
    table.text.append(right - at, '\t').append("\n");
    check_document_size(table.text.size());
    if (!trim(note).empty())
      table.remarks.push_back({note, fmt::format("a note in row {}", line + 1)});
  }

  const SheetContext& context_;
  std::map<size_t, Row> rows_;
  std::map<size_t, std::string> only_zeros_;  // for a column, its first formula if all give 0
  std::map<size_t, std::string> suffixes_;
  size_t bytes_ = 0;
};

}  // namespace

// Rich text is in several runs.
std::string text_of_item(const pugi::xml_node& item) {
  std::string text = item.child_value("t");
  for (const pugi::xml_node& run : item.children("r")) text += run.child_value("t");
  return unescaped(text);
}

Worksheet read_worksheet(const pugi::xml_node& sheet, const std::string& name,
                         const SheetContext& context) {
  return CellGrid(sheet, context).as_table(name);
}

}  // namespace sagfit::detail
