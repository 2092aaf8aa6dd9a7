#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace sagfit::detail {

/// A CSV table whose rows need not have the same columns.
struct NamedTable {
  using Row = std::map<std::string, std::string, std::less<>>;

  std::vector<std::string> columns{};
  std::vector<Row> rows{};

  /// Reads one that `write` wrote.
  static NamedTable parse(std::string_view text);
  /// Adds those of the names, between commas, that are new.
  void add_columns(std::string_view names);
  /// Sets a cell of the last row, and adds its column if that is new.
  void set(const std::string& column, std::string text);
  /// NaN is an empty cell.
  void set(const std::string& column, double number);
  void write(const std::filesystem::path& path) const;
};

/// With an apostrophe before it, if a spreadsheet would else run it as a formula.
std::string as_text(std::string_view text);

}  // namespace sagfit::detail
