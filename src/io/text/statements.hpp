#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/tables/roles.hpp"
#include "io/text/text_source.hpp"

namespace sagfit::detail {

/// Something that a file says in words: a title, a comment or an attribute.
struct Remark {
  std::string text;
  /// For a message: "line 3" or "the attribute units of /run".
  std::string place;
  /// It may be about something else, so a unit in it is only named.
  bool is_aside = false;
};

/// That the heights or the slopes are in this unit, and the positions need not be.
Remark unit_of_values(const std::string& unit, const std::string& place);

std::vector<Remark> remarks_in(std::span<const Line> lines);

/// What remarks say of the data. Each statement is applied to a table, or named in its warnings.
class Statements {
 public:
  Statements() = default;
  /// Of two that say the same kind of thing, the later counts.
  explicit Statements(std::span<const Remark> remarks);

  /// For the columns that have no unit of their own. With `columns`, a list of units is matched to
  /// the file's `width` columns.
  void apply(Table& table, const std::map<std::string, std::size_t>& columns = {},
             std::size_t width = 0) const;
  /// Whether a matrix is said to have a row for each x.
  bool has_rows_of_x() const { return has_rows_of_x_; }

 private:
  struct Stated {
    std::string unit{}, place{};
  };
  struct List {
    std::vector<std::string> units;
    std::string place;
  };

  bool read_units(const std::vector<std::string>& words, const std::string& place);
  bool read_number(const std::vector<std::string>& words, const std::string& place);
  void read_doubts(const std::vector<std::string>& words, const std::string& place);
  bool apply_list(const List& list, Table& table, const std::map<std::string, std::size_t>& columns,
                  std::size_t width) const;

  std::map<std::string, Stated> of_role_;
  Stated any_length_, any_slope_;
  std::vector<List> lists_;
  Doubt length_doubt_, height_doubt_, slope_doubt_;
  std::vector<double> no_data_;
  std::vector<Warning> warnings_;
  bool has_rows_of_x_ = false;
};

}  // namespace sagfit::detail
