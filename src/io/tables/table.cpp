#include "io/tables/table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>

#include "support/fail.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {

using std::size_t;

std::vector<double> Table::take(const std::string& role) {
  return has(role) ? std::move((*this)[role]) : std::vector<double>();
}

bool has_label_file(const ReadOptions& options) {
  std::error_code error;
  return std::filesystem::is_regular_file(options.piece_labels, error);
}

Schema with_groups(Schema schema, const ReadOptions& options) {
  const std::array given{options.tiles, options.frames, options.piece_labels};
  if (std::ranges::count(given, "") < 2)
    fail("give only one of --tiles, --frames and --piece-labels");
  schema.group =
      has_label_file(options) ? "" : options.tiles + options.frames + options.piece_labels;
  if (!schema.group.empty()) schema.optional.emplace_back("group");
  return schema;
}

std::vector<int> Table::take_groups() {
  const std::vector<double> values = take("group");
  columns.erase("group");
  const bool is_text = !group_names.empty();
  std::map<double, int> numbers;
  std::vector<int> groups(values.size());
  for (size_t row = 0; row < values.size(); ++row) {
    if (row > 0 && values[row] == values[row - 1]) {
      groups[row] = groups[row - 1];
      continue;
    }
    if (std::isnan(values[row]))
      fail("{}: the label of its tile, frame or piece is missing", place(row));
    const auto [entry, is_new] = numbers.try_emplace(values[row], static_cast<int>(numbers.size()));
    if (is_new && !is_text) group_names.push_back(fmt::format("{}", values[row]));
    groups[row] = entry->second;
  }
  return groups;
}

std::string Table::place(size_t row) const {
  if (grid_columns > 0) {
    return fmt::format("row {}, column {} of the grid", row / grid_columns + 1,
                       row % grid_columns + 1);
  }
  if (line_jumps.empty()) return fmt::format("sample {} (counted from 0)", row);
  const auto jump = std::prev(std::partition_point(line_jumps.begin(), line_jumps.end(),
                                                   [&](auto entry) { return entry.first <= row; }));
  return fmt::format("line {}", jump->second + row - jump->first);
}

RowPlaces Table::places() const {
  return [layout = Table{.grid_columns = grid_columns, .line_jumps = line_jumps}](size_t row) {
    return layout.place(row);
  };
}

void Table::set_axes(const Column& x, const Column& y) {
  grid_columns = x.values.size();
  const size_t count = grid_columns * y.values.size();
  Column all_x{with_room_for(count, 0), x.unit, x.source, x.doubt};
  Column all_y{with_room_for(count, 0), y.unit, y.source, y.doubt};
  const auto fill_x = [&] {
    for (size_t row = 0; row < y.values.size(); ++row)
      all_x.values.insert(all_x.values.end(), x.values.begin(), x.values.end());
  };
  const auto fill_y = [&] {
    for (const double height : y.values)
      all_y.values.insert(all_y.values.end(), grid_columns, height);
  };
  run_together(count > kRowsPerThread ? 0 : 1, {fill_x, fill_y});
  columns["x"] = std::move(all_x);
  columns["y"] = std::move(all_y);
}

void Table::set_pitch(size_t nx, size_t ny, const std::optional<Vec2>& pitch) {
  if (!pitch) {
    fail("it is a grid of {} x {} pixels with no coordinates; give the pixel size with --pitch", nx,
         ny);
  }
  const auto axis = [](size_t count, double step) {
    Column column{.source = fmt::format("a pitch of {:.7g}", step)};
    for (size_t i = 0; i < count; ++i) {
      column.values.push_back((static_cast<double>(i) - static_cast<double>(count - 1) / 2) * step);
    }
    return column;
  };
  set_axes(axis(nx, pitch->x), axis(ny, pitch->y));
  used_pitch = true;
}

void Table::set_own_pitch(size_t nx, size_t ny, Vec2 pitch, const std::string& unit) {
  set_pitch(nx, ny, pitch);
  used_pitch = false;
  columns["x"].unit = columns["y"].unit = unit;
}

void Table::move_grid_to(Vec2 first) {
  for (const auto& [role, wanted] : {std::pair{"x", first.x}, {"y", first.y}}) {
    const double now = (*this)[role].front();
    for (double& value : (*this)[role]) value = (value - now) + wanted;
  }
}

void Table::rename(const std::string& from, const std::string& to) {
  columns[to] = std::move(columns.extract(from).mapped());
  for (RoleSource& entry : read_as.roles) {
    if (entry.role == from) entry.role = to;
  }
}

void Table::record_unit(const std::string& role, const std::string& unit) {
  for (RoleSource& entry : read_as.roles) {
    if (entry.role == role) entry.unit = unit;
  }
}

void Table::note(std::string text) {
  if (std::ranges::find(read_as.notes, text) == read_as.notes.end())
    read_as.notes.push_back(std::move(text));
}

}  // namespace sagfit::detail
