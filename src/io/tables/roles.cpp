#include "io/tables/roles.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <charconv>
#include <iterator>
#include <set>

#include "io/tables/role_names.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/strings.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr size_t kNoColumn = std::string_view::npos;

std::string listing(std::span<const Field> fields) {
  constexpr size_t kMostShown = 24;
  std::vector<std::string> labels;
  for (const Field& field : fields.first(std::min(fields.size(), kMostShown))) {
    labels.push_back(excerpt(field.label));
  }
  if (fields.size() > kMostShown) labels.push_back(fmt::format("{} in all", fields.size()));
  return fmt::format("{}", fmt::join(labels, ", "));
}

class Matcher {
 public:
  Matcher(std::span<const Field> fields, const Schema& schema)
      : fields_(fields), schema_(schema), roles_(schema.optional.begin(), schema.optional.end()) {
    for (const Roles& layout : schema.layouts) roles_.insert(layout.begin(), layout.end());
    has_names_ = std::any_of(fields.begin(), fields.end(),
                             [](const Field& field) { return !field.label.empty(); });
    named_ = where([](const Field& field, size_t) { return is_role_name(field.key); });
  }

  RoleMatch run(const std::map<std::string, std::string>& chosen) {
    for (const auto& [role, label] : chosen) choose(role_called(role), label);
    if (!schema_.group.empty()) choose("group", schema_.group);
    for (const std::string& role : roles_) {
      if (!candidates_.contains(role)) look_for(role);
    }
    if (!has_names_ && chosen.empty()) assume_order();
    std::set<size_t> recognised;
    for (const auto& entry : candidates_)
      recognised.insert(entry.second.begin(), entry.second.end());
    match_.recognised = recognised.size();
    if (match_.problem.empty()) settle();
    return match_;
  }

 private:
  std::string role_called(const std::string& name) const {
    if (roles_.contains(name)) return name;
    for (const std::string& role : roles_) {
      if (name_strength(role, name_key(name)) > 0) return role;
    }
    fail("--columns names the role {}, and {} have only {}", excerpt(name), schema_.content,
         fmt::join(roles_, ", "));
  }

  template <class Test>
  std::vector<size_t> where(const Test& test) const {
    std::vector<size_t> found;
    for (size_t i = 0; i < fields_.size(); ++i) {
      if (test(fields_[i], i)) found.push_back(i);
    }
    return found;
  }

  void choose(const std::string& role, const std::string& label) {
    std::vector<size_t>& found = candidates_[role];
    if (label.empty()) return;
    found =
        where([&](const Field& f, size_t) { return f.label == label || f.label == "/" + label; });
    if (found.empty()) {
      found = where([&](const Field&, size_t i) { return std::to_string(i + 1) == label; });
    }
    const Field wanted = describe_field(label, label);
    if (found.empty() && !wanted.key.empty()) {
      found = where([&](const Field& f, size_t) {
        return f.key == wanted.key && (wanted.unit.empty() || wanted.unit == f.unit);
      });
    }
    if (found.empty() && role == "group") {
      match_.problem = fmt::format("it has no column {} to take labels from, but {}",
                                   excerpt(label), what_was_found());
    } else if (found.empty()) {
      match_.problem = fmt::format("--columns asks for {} as {}, but it has {}", excerpt(label),
                                   role, what_was_found());
    }
    taken_.insert(found.begin(), found.end());
  }

  // A name such as p counts only where there is no plainer one.
  void look_for(const std::string& role) {
    std::vector<size_t>& found = candidates_[role];
    int best = 1;
    for (const size_t i : named_) {
      const int strength = taken_.contains(i) ? 0 : name_strength(role, fields_[i].key);
      if (strength > best) found.clear();
      if (strength >= best) found.push_back(i);
      best = std::max(best, strength);
    }
  }

  void assume_order() {
    const std::vector<size_t> free =
        where([&](const Field&, size_t i) { return !taken_.contains(i); });
    for (const Roles& order : schema_.unnamed) {
      if (order.size() != free.size()) continue;
      for (size_t k = 0; k < order.size(); ++k) candidates_[order[k]] = {free[k]};
    }
  }

  Roles missing_from(const Roles& layout) {
    Roles missing;
    std::copy_if(layout.begin(), layout.end(), std::back_inserter(missing),
                 [&](const std::string& role) { return candidates_[role].empty(); });
    return missing;
  }

  void settle() {
    const Roles* best = &schema_.layouts.front();
    for (const Roles& layout : schema_.layouts) {
      // One known name among others is likelier a table that needs --columns.
      if (layout.size() == 1 && fields_.size() > 1 && taken_.empty() && schema_.layouts.size() > 1)
        continue;
      if (missing_from(layout).size() < missing_from(*best).size()) best = &layout;
    }
    if (const Roles missing = missing_from(*best); !missing.empty()) {
      match_.problem = fmt::format(
          "cannot tell where {} {}: it has {}; say which with --columns {}=NAME, by name or number",
          fmt::join(missing, ", "), missing.size() == 1 ? "is" : "are", what_was_found(),
          fmt::join(missing, "=NAME,"));
      for (const auto& entry : schema_.advice) {
        const auto has_role = [&](size_t i) {
          return name_strength(entry.first, fields_[i].key) > 0;
        };
        if (std::ranges::any_of(named_, has_role)) match_.problem += ". " + entry.second;
      }
      return;
    }
    Roles used = *best;
    used.insert(used.end(), schema_.optional.begin(), schema_.optional.end());
    for (const std::string& role : used) {
      const std::vector<size_t>& found = candidates_[role];
      if (!found.empty()) match_.fields[role] = found[0];
      if (found.size() < 2 || match_.is_ambiguous) continue;
      match_.is_ambiguous = true;
      match_.problem = fmt::format(
          "both {} and {} could be {}: it has {}; say which with --columns {}=NAME, by name or "
          "number",
          excerpt(fields_[found[0]].label), excerpt(fields_[found[1]].label), role,
          what_was_found(), role);
    }
  }

  std::string what_was_found() const {
    if (has_names_) return listing(fields_);
    return fmt::format("{} column{} with no header", fields_.size(),
                       fields_.size() == 1 ? "" : "s");
  }

  std::span<const Field> fields_;
  const Schema& schema_;
  std::set<std::string> roles_;
  bool has_names_;
  std::vector<size_t> named_;  // the fields that some role could have
  std::map<std::string, std::vector<size_t>> candidates_;
  std::set<size_t> taken_;
  RoleMatch match_;
};

// R and MATLAB turn each character that a name may not have into '.' or '_', so "x (um/mm)" becomes
// "x..um.mm." or "x_um_mm_".
std::string unit_in_tail(std::string_view tail) {
  const size_t start = std::min(tail.find_first_not_of("_/ ,.:"), tail.size());
  const std::string_view marks = tail.substr(0, start);
  std::string_view unit = trim(tail.substr(start));
  const bool is_mangled = unit.ends_with('.') || unit.ends_with('_');
  if (is_mangled) unit.remove_suffix(1);
  if (unit.starts_with("in ") || unit.starts_with("in_")) unit.remove_prefix(3);
  std::string text(unit);
  for (const char* stroke : {"_per_", " per ", "_", "."}) {
    if (text.find(stroke) != kNoColumn && !is_known_unit(text))
      text = replace_all(text, stroke, "/");
  }
  // In "x_1" and "x_in" the tail is likelier a count or a direction than a unit.
  if (!is_known_unit(text) || is_one_of(text, {"1", "slope"}) || tail == "_in") return "";
  // One mark too many may have been a micro sign.
  const bool has_lost_prefix = is_mangled && (marks.ends_with("...") || marks.ends_with("__")) &&
                               (text == "m" || text == "rad" || text.starts_with("m/"));
  return has_lost_prefix ? "?" + text : text;
}

std::string unit_word_in(std::string_view name) {
  std::string hint;
  for (size_t start = 0, end = 0; start < name.size(); start = end + 1) {
    end = std::min(name.find_first_of("_ ,.:()[]{}-", start), name.size());
    const std::string_view word = name.substr(start, end - start);
    const bool may_be_unit =
        word.size() > 1 && !is_one_of(lower_case(word), {"in", "slope", "tan", "none"});
    if (may_be_unit && is_known_unit(word)) hint = word;
  }
  return hint;
}

}  // namespace

std::string_view without_brackets(std::string_view text) {
  text = trim(text);
  for (const std::string_view pair : {"()", "[]", "{}"}) {
    if (text.starts_with(pair[0]) && text.ends_with(pair[1])) {
      return trim(text.substr(1, text.size() - 2));
    }
  }
  return text;
}

Field describe_field(std::string_view label, std::string_view name) {
  const std::string plain =
      replace_all(replace_all(std::string(trim(name).substr(0, 200)), "（", "("), "）", ")");
  name = plain;
  Field field{std::string(label), name_key(name)};
  const size_t bracket = name.find_last_of("([{");
  const bool ends_in_brackets =
      bracket != kNoColumn && bracket > 0 && name.find_last_of(")]}") + 1 == name.size();
  const size_t sign = name.find_last_not_of("%\"") + 1;
  // A unit such as % leaves no trace in the key.
  if (ends_in_brackets && (!is_role_name(field.key) || name_key(name.substr(bracket)).empty() ||
                           is_known_unit(without_brackets(name.substr(bracket))))) {
    const bool is_whole_name =
        is_role_name(field.key) && !is_role_name(name_key(name.substr(0, bracket)));
    if (is_whole_name) return field;
    field.key = name_key(name.substr(0, bracket));
    field.unit = without_brackets(name.substr(bracket));
    // "l (in)" is the direction of the ray that comes in.
    if (field.unit == "in" && is_role_name(field.key + "in"))
      return {field.label, field.key + "in"};
    return field;
  }
  if (sign > 0 && sign < name.size() && name.find('"') >= sign) field.unit = name.substr(sign);
  if (is_role_name(field.key)) return field;
  for (size_t cut = 0;
       field.unit.empty() && (cut = name.find_first_of("_/ ,.:", cut + 1)) != kNoColumn;) {
    field.unit = unit_in_tail(name.substr(cut));
    if (!field.unit.empty()) field.key = name_key(name.substr(0, cut));
  }
  if (field.unit.empty()) field.hint = unit_word_in(name);
  return field;
}

void settle_inches(std::span<Field> fields) {
  const auto is_of_ray = [](const Field& field) {
    return field.key.ends_with("out") || is_one_of(field.key, {"lin", "min", "nin"});
  };
  if (std::ranges::any_of(fields, is_of_ray)) return;
  for (Field& field : fields) {
    if (!field.unit.empty() || !field.label.ends_with("_in") || !field.key.ends_with("in"))
      continue;
    field.key.resize(field.key.size() - 2);
    field.unit = "in";
  }
}

Column column_of(const Field& field, size_t index) {
  Column column{
      .unit = field.unit,
      .source = field.label.empty() ? fmt::format("column {}", index + 1) : excerpt(field.label)};
  if (!field.hint.empty()) column.doubt = {"the name " + excerpt(field.label), field.hint};
  return column;
}

std::vector<std::string> labels_without_role(std::span<const Field> fields,
                                             const RoleMatch& match) {
  constexpr size_t kMostKept = 24;  // more than a message would list
  std::vector<std::string> labels;
  for (size_t i = 0; i < fields.size() && labels.size() < kMostKept; ++i) {
    const auto is_this = [&](const auto& entry) { return entry.second == i; };
    if (!fields[i].label.empty() && std::ranges::none_of(match.fields, is_this))
      labels.push_back(fields[i].label);
  }
  return labels;
}

RoleMatch match_roles(std::span<const Field> fields, const Schema& schema,
                      const std::map<std::string, std::string>& chosen) {
  return Matcher(fields, schema).run(chosen);
}

}  // namespace sagfit::detail
