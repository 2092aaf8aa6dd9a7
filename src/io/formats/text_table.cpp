// Columns of text, with or without names.

#include "io/files/limits.hpp"
#include "io/formats/formats.hpp"
#include "io/formats/matrix.hpp"
#include "io/text/header.hpp"
#include "io/text/row_parser.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

void read_rows(TextSource& source, const Header& header, Table& table) {
  RowShape shape{.slots = std::vector<int>(header.fields.size(), -1), .header = header.line};
  shape.least_cells = std::min(source.numeric_width(), header.fields.size());
  // Columns of words, such as remarks, may follow those without names.
  if (header.line.empty())
    shape.slots.resize(std::max(shape.slots.size(), source.usual_cells()), -1);
  std::vector<std::pair<std::vector<double>*, int>> targets;
  int slots = 0;
  for (const auto& [role, index] : header.match.fields) {
    if (shape.slots[index] < 0) shape.slots[index] = slots++;
    if (role == "mask") shape.yes_no_column = index;
    targets.emplace_back(&table[role], shape.slots[index]);
    shape.least_cells = std::max(shape.least_cells, index + 1);
  }
  source.seek(header.first_row);
  RowParser parser(source, std::move(shape));
  std::vector<double> values(static_cast<size_t>(slots));
  const auto width = static_cast<double>(targets.size());
  for (size_t row = 0, line = 0, room = 4096; parser.next(values); ++row) {
    if (source.number() != ++line || row == 0) {
      table.line_jumps.emplace_back(row, line = source.number());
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
}

Table read_text(InputFile& file, const Request& request) {
  const Schema& schema = request.schema;
  TextSource source(file, schema.skipped_lines);
  const Header header = find_header(source, schema, request.options.columns);
  if (source.usual_cells() == 0 && !header.match.problem.empty()) {
    fail("it holds no {}: there are no rows of numbers", schema.content);
  }
  const bool is_bare = header.match.recognised == 0 || header.line.empty();
  const bool may_be_matrix = is_bare && request.options.columns.empty() && !schema.layers.empty();
  constexpr std::size_t kWidestBareTable = 8;  // a table of rays
  if (may_be_matrix &&
      (request.options.pitch || header.fields.size() > kWidestBareTable ||
       (schema.layers.size() == 1 && header.fields.size() > 3 && header.line.empty()))) {
    if (schema.layers.size() == 1)
      return as_grid({read_text_matrix(source)}, schema.layers, request.options);
    if (!header.match.problem.empty()) {
      fail("{}; if it is a matrix of dz/dx, give the matrix of dz/dy with --y-slopes",
           header.match.problem);
    }
  }
  if (!header.match.problem.empty()) fail("{}", header.match.problem);

  Table table{.warnings = header.warnings};
  for (const auto& [role, index] : header.match.fields)
    table.columns[role].unit = header.fields[index].unit;
  apply_stated_units(table, stated_units(header.titles));
  read_rows(source, header, table);
  return table;
}

}  // namespace

const Format* text_format() {
  static constexpr Format kFormat{
      [](const InputFile& file) { return describe_foreign(file).empty(); }, read_text};
  return &kFormat;
}

}  // namespace sagfit::detail
