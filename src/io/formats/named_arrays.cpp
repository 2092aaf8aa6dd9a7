#include "io/formats/named_arrays.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <cmath>
#include <iterator>

#include <set>
#include "io/files/limits.hpp"
#include "io/formats/stacks.hpp"
#include "io/formats/stored_texts.hpp"
#include "io/tables/role_names.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using RoleEntries = std::map<std::string, size_t>;

bool is_axis_role(const std::string& role) {
  return role == "x" || role == "y";
}

Sides without_ones(Sides shape) {
  std::erase(shape, 1);
  return shape.empty() ? Sides{1} : shape;
}

class ArrayReader {
 public:
  ArrayReader(const ArrayStore& store, const Request& request) : store_(store), request_(request) {
    const std::vector<ArrayEntry> all = store.entries();
    for (size_t index = 0; index < all.size(); ++index) {
      if (!all[index].problem.empty()) {
        unreadable_.push_back(all[index]);
      } else if (!all[index].shape.empty()) {
        entries_.push_back(all[index]);
        indices_.push_back(index);
        fields_.push_back(describe_field(all[index].path, all[index].name));
      }
    }
    settle_inches(fields_);
  }

  Table read(std::string_view kind) {
    const Schema& schema = request_.schema;
    RoleMatch match = match_roles(fields_, schema, request_.options.columns);
    if (!match.problem.empty() && !match.is_ambiguous && !schema.layers.empty()) {
      if (RoleMatch without = match_bare_grids(); without.problem.empty())
        match = std::move(without);
    }
    refuse_unreadable(match);
    if (entries_.empty()) {
      fail("it is {} with no arrays of numbers{}", kind,
           unreadable_.empty() ? ""
                               : fmt::format("; {} cannot be read: {}",
                                             excerpt(unreadable_[0].path), unreadable_[0].problem));
    }
    if (match.problem.empty()) {
      Table table = read_roles(match.fields);
      table.other_columns = labels_without_role(fields_, match);
      return table;
    }
    if (const std::optional<size_t> lone = lone_array();
        lone && match.recognised <= (schema.group == "1" ? 1 : 0))
      return read_lone(*lone);
    if (match.fields.empty() && schema.layers.size() == 2 && holds_heights()) {
      fail("it holds heights and no slopes, so it is for `sagfit interpolate`; {}", match.problem);
    }
    fail("{}", match.problem);
  }

 private:
  // A grid needs no coordinates, if it has a pitch.
  RoleMatch match_bare_grids() const {
    Schema bare = request_.schema;
    for (Roles& layout : bare.layouts) std::erase_if(layout, is_axis_role);
    std::erase(bare.layouts, Roles{});
    bare.optional.insert(bare.optional.end(), {"x", "y"});
    RoleMatch match = match_roles(fields_, bare, request_.options.columns);
    const auto is_grid = [&](const auto& entry) {
      return !is_axis_role(entry.first) && shape_of(entry.second).size() == 2;
    };
    if (!std::ranges::all_of(match.fields, is_grid)) match.problem = "they are no bare grids";
    return match;
  }

  // A mask or a weight that cannot be read must not pass for one that is not there.
  void refuse_unreadable(const RoleMatch& match) const {
    Roles roles = request_.schema.optional;
    for (const Roles& layout : request_.schema.layouts) {
      if (!match.problem.empty()) roles.insert(roles.end(), layout.begin(), layout.end());
    }
    const std::map<std::string, std::string>& chosen = request_.options.columns;
    for (const ArrayEntry& entry : unreadable_) {
      const std::string key = describe_field(entry.path, entry.name).key;
      for (const std::string& role : roles) {
        const auto choice = chosen.find(role);
        const bool is_meant = choice == chosen.end()
                                  ? name_strength(role, key) == 2
                                  : choice->second == entry.path || choice->second == entry.name;
        if (!is_meant || match.fields.contains(role)) continue;
        fail("{} cannot be read: {}{}", entry.path, entry.problem,
             match.problem.empty() ? fmt::format("; --columns {}= goes on without it", role) : "");
      }
    }
  }

  bool holds_heights() const {
    const RoleMatch match = match_roles(fields_, {"heights", {{"z"}}}, {});
    return match.problem.empty() && shape_of(match.fields.at("z")).size() == 2;
  }

  // MATLAB keeps single numbers as arrays too.
  std::optional<size_t> lone_array() const {
    std::vector<size_t> found;
    for (size_t k = 0; k < entries_.size(); ++k) {
      if (entries_.size() == 1 || shape_of(k) != Sides{1}) found.push_back(k);
    }
    return found.size() == 1 ? std::optional(found[0]) : std::nullopt;
  }

  // Whether the container says that the first of a grid's two axes is x.
  bool has_rows_of_x(size_t entry) const {
    const Sides& shape = entries_[entry].shape;
    const std::vector<std::string> all = store_.facts(indices_[entry]).dimensions;
    std::vector<std::string> roles;
    for (size_t axis = 0; axis < shape.size() && all.size() == shape.size(); ++axis) {
      if (shape[axis] == 1) continue;
      std::string& role = roles.emplace_back();
      for (const char* candidate : {"x", "y"}) {
        const bool is_chosen = axis_paths_.contains({candidate, all[axis]});
        if (is_chosen ||
            (role.empty() &&
             name_strength(candidate, describe_field("", last_name(all[axis])).key) == 2))
          role = candidate;
        if (is_chosen) break;
      }
    }
    return roles.size() == 2 && roles[0] != roles[1] && (roles[0] == "x" || roles[1] == "y");
  }

  // With a row for each y, and without the axes of length 1.
  Sides shape_of(size_t entry) const {
    Sides shape = without_ones(entries_[entry].shape);
    if (shape.size() == 2 && has_rows_of_x(entry)) std::swap(shape[0], shape[1]);
    return shape;
  }

  Column load(size_t entry, bool is_measured, Table& table) const {
    constexpr double kNoMeasure = 1e30;  // as NetCDF's default fill value is
    LoadedArray loaded = store_.load(indices_[entry]);
    loaded.array.shape = without_ones(loaded.array.shape);
    if (loaded.array.shape.size() == 2 && has_rows_of_x(entry)) {
      loaded.array = loaded.array.transposed();
      table.note("the arrays have a row for each x");
    }
    Column column = column_of(fields_[entry], entry);
    column.values = std::move(loaded.array.values);
    if (const std::string unit = store_.facts(indices_[entry]).unit; !unit.empty())
      column.unit = unit;
    // A mask that starts as all ones has the fill value 1.
    if (loaded.fill && (is_measured || std::abs(*loaded.fill) > kNoMeasure))
      loaded.no_data.push_back(*loaded.fill);
    for (const double value : loaded.no_data) {
      if (is_measured) column.no_data.push_back(value);
      if (!is_measured) std::ranges::replace(column.values, value, kNan);
    }
    if (loaded.unwritten > 0 && is_measured) {
      table.warnings.push_back(
          {"partly_written",
           fmt::format("{} of the {} values of {} were never written, and count as missing",
                       loaded.unwritten, column.values.size(), entries_[entry].path)});
    }
    return column;
  }

  std::string group_holding(size_t entry) const {
    const ArrayEntry& own = entries_[entry];
    return group_of(own.path.substr(0, own.path.size() - own.name.size()));
  }

  Statements statements_on(size_t entry) const {
    return Statements(remarks_on(store_, group_holding(entry)));
  }

  ReadOptions options_for(size_t entry) const {
    return with_stored_pitch(store_, group_holding(entry), request_.options);
  }

  Table read_lone(size_t entry) const {
    Table said;
    Column whole = load(entry, true, said);
    const ReadOptions options = options_for(entry);
    Table table =
        array_as_table({shape_of(entry), std::move(whole.values)}, {request_.schema, options});
    table.pitch_unit = options.pitch_unit;
    table.warnings = std::move(said.warnings);
    table.read_as.notes = std::move(said.read_as.notes);
    const bool is_grid = table.grid_columns > 0;
    for (auto& [role, column] : table.columns) {
      if (is_grid && is_axis_role(role)) continue;
      column.source = fmt::format("{} of {}", column.source, whole.source);
      column.no_data = whole.no_data;
      if (is_grid) column.unit = whole.unit;
    }
    if (!is_grid && !whole.unit.empty())
      Statements(std::array{Remark{"units: " + whole.unit, whole.source}}).apply(table);
    Statements(store_.facts(indices_[entry]).remarks).apply(table);
    statements_on(entry).apply(table);
    return table;
  }

  Table read_roles(const RoleEntries& roles) {
    for (const auto& [role, entry] : roles) {
      if (!is_axis_role(role)) continue;
      axis_paths_.emplace(role, entries_[entry].path);
      const std::vector<std::string> along = store_.facts(indices_[entry]).dimensions;
      if (along.size() == 1 && !along[0].empty()) axis_paths_.emplace(role, along[0]);
    }
    const auto is_measured = [&](const std::string& role) {
      return !is_axis_role(role) && std::ranges::count(request_.schema.optional, role) == 0;
    };
    const auto leader =
        std::ranges::find_if(roles, [&](const auto& entry) { return is_measured(entry.first); });
    const size_t model = (leader == roles.end() ? roles.begin() : leader)->second;
    const Sides shape = shape_of(model);
    const bool has_axes =
        shape.size() == 2 && roles.contains("y") && shape_of(roles.at("y")).size() == 1;
    const double count = count_of(shape);
    check_declared_size("the dataset " + fields_[model].label, count,
                        static_cast<double>(std::max<size_t>(4, roles.size())));
    for (const auto& [role, entry] : roles) {
      const Sides wanted =
          has_axes && is_axis_role(role) ? Sides{shape[role == "x" ? 1 : 0]} : shape;
      if (shape_of(entry) == wanted && shape.size() <= 2) continue;
      fail(
          "{} has the shape ({}) and {} has ({}); give columns of one length, or grids of shape "
          "(len y, len x), or choose others with --columns {}=PATH{}",
          fields_[entry].label, fmt::join(shape_of(entry), ", "), fields_[model].label,
          fmt::join(shape, ", "), role,
          request_.schema.layers.size() == 2 && shape.size() > 2
              ? "; for a stack of frames, name its axis with --frames"
              : "");
    }

    Table table{.grid_columns = shape.size() == 2 ? shape[1] : 0};
    if (!roles.contains("x") && shape.size() == 2) {
      const ReadOptions options = options_for(model);
      table.set_pitch(shape[1], shape[0], options.pitch);
      table.pitch_unit = options.pitch_unit;
    }
    for (const auto& [role, entry] : roles) {
      Table own{.columns = {{role, {}}}};
      own.columns[role] = load(entry, is_measured(role), table);
      Statements(store_.facts(indices_[entry]).remarks).apply(own);
      if (group_of(entries_[entry].path) != group_of(entries_[model].path))
        statements_on(entry).apply(own);
      table.columns[role] = std::move(own.columns[role]);
    }
    statements_on(model).apply(table);
    if (has_axes) table.set_axes(Column(table.columns["x"]), Column(table.columns["y"]));
    return table;
  }

  const ArrayStore& store_;
  const Request& request_;
  std::vector<ArrayEntry> entries_, unreadable_;
  std::vector<size_t> indices_;  // of the entries in the store
  std::vector<Field> fields_;
  std::set<std::pair<std::string, std::string>> axis_paths_;  // a role, and what it runs along
};

}  // namespace

std::string last_name(const std::string& path) {
  return path.substr(path.rfind('/') + 1);
}

std::string group_of(const std::string& path) {
  return path.substr(0, path.rfind('/'));
}

Table read_named_arrays(const ArrayStore& store, const Request& request, std::string_view kind) {
  if (!request.schema.group.empty()) {
    if (std::optional<Table> stack = read_stacked_arrays(store, request, kind))
      return std::move(*stack);
  }
  return ArrayReader(store, request).read(kind);
}

void LoadedStore::add(const std::string& path, Array array, const std::string& name) {
  if (array.values.size() == 1 && is_telling_number(last_name(path))) {
    texts_.push_back(
        {path, fmt::format("{}", array.values[0]), "the variable " + excerpt(path), true});
    return;
  }
  entries_.push_back({path, name.empty() ? last_name(path) : name, array.shape});
  arrays_.push_back(std::move(array));
}

void LoadedStore::add_text(const std::string& path, const std::string& text) {
  texts_.push_back({path, text, "the variable " + excerpt(path)});
  if (!may_be_statement(last_name(path)) && !may_be_statement(last_name(group_of(path))))
    add_unreadable(path, "it is text");
}

void LoadedStore::add_unreadable(const std::string& path, const std::string& problem) {
  if (may_be_statement(last_name(path))) return add_text(path, "unreadable");
  entries_.push_back({path, last_name(path), {}, problem});
  arrays_.emplace_back();
}

}  // namespace sagfit::detail
