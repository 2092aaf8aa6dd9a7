#include "jobs/named_table.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/files/output_file.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

// Takes one line's cells from the front of the text. A quoted cell may hold line breaks.
std::vector<std::string> take_record(std::string_view& text) {
  std::vector<std::string> cells(1);
  for (bool is_quoted = false; !text.empty();) {
    const char c = text.front();
    text.remove_prefix(1);
    if (c == '"' && is_quoted && text.starts_with('"')) {
      cells.back() += c;
      text.remove_prefix(1);
    } else if (c == '"') {
      is_quoted = !is_quoted;
    } else if (is_quoted || (c != ',' && c != '\n' && c != '\r')) {
      cells.back() += c;
    } else if (c == ',') {
      cells.emplace_back();
    } else if (c == '\n') {
      break;
    }
  }
  return cells;
}

std::string in_quotes_if_needed(const std::string& cell) {
  if (cell.find_first_of(",;\"\r\n\t") == std::string::npos) return cell;
  return fmt::format("\"{}\"", replace_all(cell, "\"", "\"\""));
}

}  // namespace

std::string as_text(std::string_view text) {
  std::string cell = to_utf8(text);
  if (cell.find_first_of("=+-@\t\r") <= std::min(cell.find_first_not_of(' '), cell.size()))
    cell.insert(0, 1, '\'');
  return cell;
}

NamedTable NamedTable::parse(std::string_view text) {
  if (text.empty()) return {};
  NamedTable table{take_record(text)};
  while (!text.empty()) {
    std::vector<std::string> cells = take_record(text);
    if (cells.size() == 1) continue;
    Row& row = table.rows.emplace_back();
    for (std::size_t k = 0; k < std::min(cells.size(), table.columns.size()); ++k)
      row[table.columns[k]] = std::move(cells[k]);
  }
  return table;
}

void NamedTable::add_columns(std::string_view names) {
  for (const std::string& name : take_record(names)) {
    if (std::ranges::count(columns, name) == 0) columns.push_back(name);
  }
}

void NamedTable::set(const std::string& column, std::string text) {
  if (std::ranges::count(columns, column) == 0) columns.push_back(column);
  rows.back()[column] = std::move(text);
}

void NamedTable::set(const std::string& column, double number) {
  set(column, std::isnan(number) ? "" : fmt::format("{}", number));
}

void NamedTable::write(const std::filesystem::path& path) const {
  OutputFile file(path);
  const auto write_line = [&](const auto& cell_of) {
    for (const std::string& column : columns)
      file.write(in_quotes_if_needed(cell_of(column)) + (&column == &columns.back() ? "\n" : ","));
  };
  write_line([](const std::string& column) { return column; });
  for (const Row& row : rows)
    write_line(
        [&](const std::string& column) { return row.contains(column) ? row.at(column) : ""; });
  file.commit();
}

}  // namespace sagfit::detail
