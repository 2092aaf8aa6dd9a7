#pragma once

#include <pugixml.hpp>
#include <string>
#include <vector>

#include "io/text/statements.hpp"

namespace sagfit::detail {

/// What all the sheets of a workbook share.
struct SheetContext {
  std::vector<std::string> strings{};
  /// For each style, its number format.
  std::vector<std::string> formats{};
  /// The writer computed no formulas, and may have stored 0 for each.
  bool awaits_calculation = false;
};

/// The table of a sheet, once its merges, formats and side notes are settled.
struct Worksheet {
  std::string name;
  /// Its cells between tabs, with a line for each row of the sheet.
  std::string text{};
  /// For each of those columns, the unit that its number format shows.
  std::vector<std::string> column_units{};
  /// What stands beside the table, and the sheet's name.
  std::vector<Remark> remarks{};
  bool has_numbers = false;
  /// Whether columns to its left were empty, and left out.
  bool is_inset = false;
};

Worksheet read_worksheet(const pugi::xml_node& sheet, const std::string& name,
                         const SheetContext& context);

/// Of a shared or an inline string.
std::string text_of_item(const pugi::xml_node& item);

}  // namespace sagfit::detail
