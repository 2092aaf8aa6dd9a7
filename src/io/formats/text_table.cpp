#include "io/formats/text_table.hpp"

#include <iterator>

#include "io/files/limits.hpp"
#include "io/formats/matrix.hpp"
#include "io/formats/worksheet.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/header.hpp"
#include "io/text/row_parser.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Whether the rows from this one on lie where earlier ones do.
bool starts_again(const Table& table, size_t row) {
  constexpr size_t kRowsCompared = 3;
  std::vector<const std::vector<double>*> places;
  for (const char* role : {"x", "y", "l", "m"}) {
    if (table.has(role)) places.push_back(&table.columns.at(role).values);
  }
  const auto is_repeat = [&](size_t later) {
    for (size_t earlier = 0; earlier < row; ++earlier) {
      if (std::ranges::all_of(places,
                              [&](const auto* of) { return (*of)[earlier] == (*of)[later]; }))
        return true;
    }
    return false;
  };
  bool all = !places.empty() && row + kRowsCompared <= table.rows();
  for (size_t k = 0; all && k < kRowsCompared; ++k) all = is_repeat(row + k);
  return all;
}

void warn_of_second_table(Table& table, std::span<const size_t> rows_below_headings) {
  const auto again = std::ranges::find_if(rows_below_headings,
                                          [&](size_t row) { return starts_again(table, row); });
  if (again == rows_below_headings.end()) return;
  table.warnings.push_back(
      {"repeated_positions",
       fmt::format("below a new heading, {} starts on the same positions again, and all the rows "
                   "were read as one table; if they are of two parts, split the file",
                   table.place(*again))});
}

// A row whose label is "#1" vanishes as a comment, and a tile or a frame of that name does whole.
void check_names_as_comments(std::span<const Line> comments, const TextSource& source,
                             const Header& header, Table& table) {
  const auto first = std::ranges::find_if(header.match.fields,
                                          [](const auto& entry) { return entry.second == 0; });
  if (first != header.match.fields.end() && first->first != "group") return;
  for (const Line& line : comments) {
    const bool is_numbered = line.text.size() > 1 && line.text[0] == '#' && is_digit(line.text[1]);
    if (!is_numbered || source.count_cells(line.text.substr(1)).numbers < source.usual_cells())
      continue;
    if (first != header.match.fields.end())
      fail("line {} starts with #, and so is a comment; name the tiles or frames without it",
           line.number);
    table.warnings.push_back(
        {"lines_ignored",
         fmt::format("line {} looks like a sample, but starts with # and so is a comment",
                     line.number)});
    return;
  }
}

void take_shown_units(const Worksheet& sheet, const Header& header, Table& table) {
  for (const auto& [role, index] : header.match.fields) {
    const std::string shown = index < sheet.column_units.size() ? sheet.column_units[index] : "";
    std::string& unit = table.columns[role].unit;
    if (unit.empty()) unit = shown;
    if (shown.empty() ||
        (length_unit(shown) == length_unit(unit) && slope_unit(shown) == slope_unit(unit)))
      continue;
    table.warnings.push_back(
        {"unit_unclear", fmt::format("the cells of {} show {}, and were read in their header's {}",
                                     role, excerpt(shown), excerpt(unit))});
  }
}

// Returns the comments that stand among the rows.
std::vector<Line> read_rows(TextSource& source, const Header& header, Table& table) {
  constexpr size_t kMostHeadings = 20;  // each is a search through the rows above it
  RowShape shape{.slots = std::vector<int>(header.fields.size(), -1), .header = header.line};
  shape.least_cells = std::min(source.numeric_width(), header.fields.size());
  // Columns of words, such as remarks, may follow those without names.
  if (header.line.empty())
    shape.slots.resize(std::max(shape.slots.size(), source.usual_cells()), -1);
  std::vector<std::pair<std::vector<double>*, int>> targets;
  int slots = 0;
  for (const auto& [role, index] : header.match.fields) {
    if (shape.slots[index] < 0) shape.slots[index] = slots++;
    if (role == "group") shape.name_column = index;
    if (role == "mask") shape.yes_no_column = index;
    targets.emplace_back(&table[role], shape.slots[index]);
    shape.least_cells = std::max(shape.least_cells, index + 1);
  }
  source.seek(header.first_row);
  RowParser parser(source, std::move(shape));
  std::vector<double> values(static_cast<size_t>(slots));
  const auto width = static_cast<double>(targets.size());
  std::vector<size_t> rows_below_headings;
  for (size_t row = 0, line = 0, room = 4096, headings = 0; parser.next(values); ++row) {
    if (source.number() != ++line || row == 0) {
      table.line_jumps.emplace_back(row, line = source.number());
      if (std::exchange(headings, parser.headings()) != parser.headings() && row > 0 &&
          rows_below_headings.size() < kMostHeadings)
        rows_below_headings.push_back(row);
    }
    if (row == room) {
      // Reserving for the whole file avoids copies, and untouched memory costs nothing.
      const auto rows = static_cast<double>(row);
      const double expected = source.progress() > 0 ? rows / source.progress() : 2 * rows;
      constexpr double kSurelyOver = 4;  // the first rows may be that much shorter than the rest
      check_declared_size("the table", expected > kSurelyOver * kMostRows ? expected : rows + 1,
                          width);
      const double most = std::min<double>(kMostRows, memory_limit_bytes() / 8 / width);
      room = std::max(row + 1, static_cast<size_t>(std::min(1.1 * expected + rows / 4, most)));
      for (const auto& target : targets) reserve_large(*target.first, room);
    }
    for (const auto& [column, slot] : targets) column->push_back(values[slot]);
  }
  std::ranges::copy(parser.warnings(), std::back_inserter(table.warnings));
  for (const auto& [role, index] : header.match.fields) {
    std::string& unit = table.columns[role].unit;
    const bool is_in_percent = unit.empty() || slope_unit(unit) == slope_unit("%");
    if (!parser.has_percents(index) || !is_in_percent) continue;
    if (!unit.empty() && parser.has_plain_numbers(index))
      fail("some cells of {} have a % sign and some have none; write them alike", role);
    unit = is_one_of(role, {"dzdx", "dzdy", "slope"}) ? "1" : "";
  }
  table.group_names = parser.names();
  if (!table.has("group")) warn_of_second_table(table, rows_below_headings);
  return parser.comments();
}

}  // namespace

Table read_text(InputFile& file, const Request& request, const Worksheet* sheet) {
  const Schema& schema = request.schema;
  TextSource source(file, schema.skipped_lines);
  const Header header = find_header(source, schema, request.options.columns);
  const bool may_be_preamble =
      !source.is_all_previewed() && source.numeric_width() < schema.layouts[0].size();
  const std::string limit = may_be_preamble
                                ? fmt::format(
                                      ". A header is sought only in the first {} lines, and above "
                                      "the {}th row of numbers",
                                      TextSource::kPreviewLines, TextSource::kPreviewRows)
                                : "";
  if (source.usual_cells() == 0 && !header.match.problem.empty()) {
    fail("it holds no {}: there are no rows of numbers{}", schema.content, limit);
  }
  const bool is_bare = header.match.recognised == 0 || header.line.empty();
  const bool may_be_matrix = is_bare && request.options.columns.empty() && !schema.layers.empty();
  constexpr std::size_t kWidestBareTable = 8;  // a table of rays
  if (may_be_matrix &&
      (request.options.pitch || header.fields.size() > kWidestBareTable ||
       (schema.layers.size() == 1 && header.fields.size() > 3 && header.line.empty()))) {
    if (schema.layers.size() == 1)
      return as_grid({read_text_matrix(source, sheet)}, schema.layers, request.options);
    if (!header.match.problem.empty()) {
      fail("{}; if it is a matrix of dz/dx, give the matrix of dz/dy with --y-slopes",
           header.match.problem);
    }
  }
  if (!header.match.problem.empty()) fail("{}{}", header.match.problem, limit);

  Table table{.warnings = header.warnings,
              .read_as = {.notes = header.notes},
              .other_columns = labels_without_role(header.fields, header.match)};
  for (const auto& [role, index] : header.match.fields)
    table.columns[role] = column_of(header.fields[index], index);
  if (sheet != nullptr) take_shown_units(*sheet, header, table);
  std::vector<Line> lines = read_rows(source, header, table);
  lines.insert(lines.end(), header.titles.begin(), header.titles.end());
  check_names_as_comments(lines, source, header, table);
  std::vector<Remark> remarks = remarks_in(lines);
  if (sheet != nullptr) std::ranges::copy(sheet->remarks, std::back_inserter(remarks));
  Statements(remarks).apply(table, header.match.fields, source.numeric_width());
  return table;
}

const Format* text_format() {
  static constexpr Format kFormat{
      "text table", [](const InputFile& file) { return describe_foreign(file).empty(); },
      [](InputFile& file, const Request& request) { return read_text(file, request); }};
  return &kFormat;
}

}  // namespace sagfit::detail
