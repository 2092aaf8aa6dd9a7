#include <fmt/format.h>

#include "sagfit/io/write.hpp"

namespace sagfit {

std::vector<std::string> read_as_lines(const ReadAs& read_as) {
  if (read_as.format.empty()) return {};
  std::vector<std::string> lines = {read_as.format};
  for (const RoleSource& entry : read_as.roles) {
    const bool has_unit = !entry.unit.empty() && entry.unit != "1" && entry.unit != "-";
    lines.push_back(fmt::format("{} from {}{}", entry.role, entry.source,
                                has_unit ? ", in " + entry.unit : ""));
  }
  lines.insert(lines.end(), read_as.notes.begin(), read_as.notes.end());
  return lines;
}

}  // namespace sagfit
