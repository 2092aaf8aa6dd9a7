#include "io/formats/stored_texts.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include <map>
#include "io/files/limits.hpp"
#include "io/tables/role_names.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

bool holds(const std::string& outer, const std::string& group) {
  return (group + "/").starts_with(outer + "/");
}

bool is_pitch(const std::string& key) {
  return is_one_of(key, {"pitch", "dx", "dy"});
}

Field pitch_field(std::string_view name) {
  const std::size_t cut = std::min(name.find_first_of("_ [("), name.size());
  const std::string unit(without_brackets(
      trim(name.substr(std::min(cut + (name.substr(cut).starts_with('_') ? 1 : 0), name.size())))));
  return unit.empty() || length_unit(unit) ? Field{"", name_key(name.substr(0, cut)), unit}
                                           : Field{};
}

}  // namespace

bool may_be_statement(std::string_view name) {
  const std::string key = name_key(name);
  return key.find("unit") != std::string::npos || key.starts_with("einheit") ||
         is_one_of(key, {"nodata", "nodatavalue", "fillvalue", "missingvalue", "invalidvalue",
                         "scalefactor", "slopescale", "zscale"});
}

bool is_telling_number(std::string_view name) {
  return may_be_statement(name) || is_pitch(pitch_field(name).key);
}

std::vector<Remark> remarks_on(const ArrayStore& store, const std::string& group) {
  constexpr std::size_t kLongestText = 4000;  // more is a log or a script
  std::set<std::string> with_data;
  for (const ArrayEntry& entry : store.entries()) {
    if (entry.problem.empty() && count_of(entry.shape) > 2) with_data.insert(group_of(entry.path));
  }
  std::multimap<std::size_t, Remark> by_depth;
  for (const StoredText& stored : store.texts()) {
    std::string holder = group_of(stored.path), name = last_name(stored.path);
    // As in units.dzdx = 'mrad'.
    if (may_be_statement(last_name(holder)) && !with_data.contains(holder)) {
      name = fmt::format("{} {}", name, last_name(holder));
      holder = group_of(holder);
    }
    const bool is_above = holds(holder, group), is_statement = is_above && may_be_statement(name);
    if (!is_statement && (stored.is_number || (!is_above && with_data.contains(holder)))) continue;
    by_depth.emplace(holder.size(),
                     Remark{fmt::format("{}: {}", name, stored.text.substr(0, kLongestText)),
                            stored.place, !is_statement});
  }
  std::vector<Remark> remarks;
  for (auto& entry : by_depth) remarks.push_back(std::move(entry.second));
  return remarks;
}

ReadOptions with_stored_pitch(const ArrayStore& store, const std::string& group,
                              ReadOptions options) {
  if (options.pitch) return options;
  std::map<std::string, Length> steps;
  for (const StoredText& stored : store.texts()) {
    const Field field = pitch_field(last_name(stored.path));
    const double value = parse_number(stored.text).value_or(Number{}).value;
    if (stored.is_number && is_pitch(field.key) && holds(group_of(stored.path), group) &&
        value > 0 && std::isfinite(value))
      steps[field.key] = {value, field.unit};
  }
  if (steps.contains("pitch")) steps["dx"] = steps["dy"] = steps["pitch"];
  if (!steps.contains("dx") || !steps.contains("dy") || steps["dx"].unit != steps["dy"].unit)
    return options;
  options.pitch = {steps["dx"].value, steps["dy"].value};
  options.pitch_unit = steps["dx"].unit;
  return options;
}

}  // namespace sagfit::detail
