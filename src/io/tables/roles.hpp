#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>

#include "io/tables/table.hpp"

namespace sagfit::detail {

/// A column or dataset that a file offers.
struct Field {
  /// The header cell, or the dataset's path.
  std::string label;
  /// The name in lower case, with only its letters and digits.
  std::string key{};
  std::string unit{};
  /// A word in the name that may be a unit, if it has none.
  std::string hint{};
};

/// Reads the name and unit from `name`: "Slope X (urad)", "x_mm", "x / mm".
Field describe_field(std::string_view label, std::string_view name);
/// Takes the ending of "x_in" as inches, unless the other names show that it is a direction.
void settle_inches(std::span<Field> fields);
/// A column for a field, without its values. `index` is for a field that has no label.
Column column_of(const Field& field, std::size_t index);
std::string_view without_brackets(std::string_view text);

struct RoleMatch {
  /// From each role to the index of its field.
  std::map<std::string, std::size_t> fields{};
  /// Why the fields will not do; empty if they will.
  std::string problem{};
  /// How many fields have a name that means something in the schema.
  std::size_t recognised = 0;
  bool is_ambiguous = false;
};

std::vector<std::string> labels_without_role(std::span<const Field> fields, const RoleMatch& match);

/// `chosen` is what the user said with --columns. Fields without labels go by their order.
RoleMatch match_roles(std::span<const Field> fields, const Schema& schema,
                      const std::map<std::string, std::string>& chosen);

}  // namespace sagfit::detail
