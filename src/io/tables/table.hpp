#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "sagfit/io/tables.hpp"

namespace sagfit::detail {

/// Names of what a column means, such as "x" or "dzdx".
using Roles = std::vector<std::string>;

/// What a reader is asked to find.
struct Schema {
  /// For messages: "slopes", "heights".
  std::string content;
  /// Sets of roles that will do, the best first.
  std::vector<Roles> layouts;
  Roles optional{};
  /// The orders that columns without names may have, each of another length.
  std::vector<Roles> unnamed{};
  /// What the layers of a bare grid hold; empty if a grid will not do.
  Roles layers{};
  /// Lines of a text that are known to be no part of the table.
  std::size_t skipped_lines = 0;
  /// What to say of a table that will not do, if it has this role of another kind of table.
  std::map<std::string, std::string> advice{};
  /// The user's word for the column or the axis that tells tiles or frames apart. It gets the
  /// optional role "group".
  std::string group{};
};

/// Whether the labels of the pieces are a file, and not a column.
bool has_label_file(const ReadOptions& options);

/// The schema with the column of tiles, frames or pieces that the options name.
Schema with_groups(Schema schema, const ReadOptions& options);

/// Where a file hints at a unit without stating one.
struct Doubt {
  /// Such as "line 3, 'raw slopes, urad',". Empty if there is no doubt.
  std::string place{};
  std::string unit{};
};

struct Column {
  std::vector<double> values{};
  /// As the file spells it; empty if it states none.
  std::string unit{};
  /// For the user: the header cell, the dataset or the like.
  std::string source{};
  Doubt doubt{};
  /// Values that the file says are missing.
  std::vector<double> no_data{};
};

/// A pass over fewer rows than this is not worth a thread.
inline constexpr std::size_t kRowsPerThread = 200000;

/// Columns of equal length. A grid is laid out row after row, with x and y for every pixel.
struct Table {
  std::map<std::string, Column> columns{};
  std::vector<Warning> warnings{};
  /// Its roles are filled in once the format has been read, and their units as they are settled.
  ReadAs read_as{};
  /// 0 if it is not a grid.
  std::size_t grid_columns = 0;
  bool used_pitch = false;
  /// For a text: (row, line) for each row that is not on the line after the row before it.
  std::vector<std::pair<std::size_t, std::size_t>> line_jumps{};
  /// If the role "group" was read as text, its values are places in this list.
  std::vector<std::string> group_names{};
  /// The names of the columns that have no role.
  std::vector<std::string> other_columns{};
  /// The unit of the pitch that was used, where that is not the one in the options.
  std::optional<std::string> pitch_unit{};

  bool has(const std::string& role) const { return columns.contains(role); }
  std::vector<double>& operator[](const std::string& role) { return columns.at(role).values; }
  /// Moves a column out; an absent one is empty.
  std::vector<double> take(const std::string& role);
  std::size_t rows() const { return columns.begin()->second.values.size(); }
  /// Where a user finds a row: "line 12".
  std::string place(std::size_t row) const;
  /// The same as a function that outlives the table.
  RowPlaces places() const;

  /// Moves out the role "group" as numbers from 0, in the order in which the groups first appear,
  /// and leaves a name for each in `group_names`.
  std::vector<int> take_groups();

  void rename(const std::string& from, const std::string& to);
  /// Records the unit that a role's values were taken in.
  void record_unit(const std::string& role, const std::string& unit);
  void note(std::string text);

  /// Makes it a grid on these axes.
  void set_axes(const Column& x, const Column& y);
  /// Makes it a grid round the origin. An Error if there is no pitch.
  void set_pitch(std::size_t nx, std::size_t ny, const std::optional<Vec2>& pitch);
  /// The same for the file's own pitch, which is negative along an axis that descends.
  void set_own_pitch(std::size_t nx, std::size_t ny, Vec2 pitch, const std::string& unit);
  /// Moves a grid, so that its first pixel is here.
  void move_grid_to(Vec2 first);
};

}  // namespace sagfit::detail
