#pragma once

#include <map>
#include <string>
#include <vector>

#include "io/tables/roles.hpp"
#include "io/text/text_source.hpp"

namespace sagfit::detail {

/// What stands above the rows of a text table.
struct Header {
  /// One for each column. Their labels are empty if the table has no names.
  std::vector<Field> fields{};
  RoleMatch match{};
  std::string line{};
  /// The entry of the preview at which the rows start.
  std::size_t first_row = 0;
  /// The entries above that which are neither the names nor their units.
  std::vector<Line> titles{};
  std::vector<Warning> warnings{};
  std::vector<std::string> notes{};
};

Header find_header(const TextSource& source, const Schema& schema,
                   const std::map<std::string, std::string>& chosen);

/// The first entry of the preview that is a row, or a damaged row, and not a title.
std::size_t first_row_of(const TextSource& source);

}  // namespace sagfit::detail
