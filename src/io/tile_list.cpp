#include "io/tile_list.hpp"

#include <algorithm>

#include "io/formats/formats.hpp"
#include "io/tables/quantities.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
namespace fs = std::filesystem;

// A list has no slopes, and a name with an extension in each row.
std::optional<Table> load_list(const fs::path& path, const ReadOptions& options) {
  constexpr std::uintmax_t kLargestList = 1 << 20;  // bytes: 500 for each of the most tiles
  std::error_code error;
  if (options.tiles.empty() || !fs::is_regular_file(path, error) ||
      fs::file_size(path, error) > kLargestList)
    return std::nullopt;
  const Schema schema{.content = "tiles",
                      .layouts = {{"x", "y"}, {"offset_x", "offset_y"}},
                      .optional = {"dzdx", "group"},
                      .group = options.tiles};
  try {
    Table list = load_table(path, schema, {});
    const bool names_files = list.group_names.size() == list.rows() && !list.has("dzdx") &&
                             fs::path(list.group_names[0]).has_extension();
    return names_files ? std::optional(std::move(list)) : std::nullopt;
  } catch (const Error&) {
    return std::nullopt;  // the reader of slopes says what is wrong with it
  }
}

void append_tile(SlopeData& all, const SlopeData& tile, Vec2 offset, const std::string& name) {
  const size_t before = all.x.size(), count = before + tile.x.size();
  for (const double x : tile.x) all.x.push_back(x + offset.x);
  for (const double y : tile.y) all.y.push_back(y + offset.y);
  if (before > 0 && all.wx.empty() != tile.wx.empty())
    fail("{} and {} must both have weights, or neither", excerpt(all.group_names[0]),
         excerpt(name));
  for (const auto column : {&SlopeData::dzdx, &SlopeData::dzdy, &SlopeData::wx, &SlopeData::wy})
    (all.*column).insert((all.*column).end(), (tile.*column).begin(), (tile.*column).end());
  all.group.resize(count, static_cast<int>(all.group_names.size()));
  all.group_names.push_back(name);
  for (const Warning& warning : tile.warnings) {
    // What holds for one file mostly holds for all.
    if (std::ranges::count(all.warnings, warning.code, &Warning::code) == 0)
      all.warnings.push_back({warning.code, excerpt(name) + ": " + warning.message});
  }
}

}  // namespace

std::vector<fs::path> listed_tiles(const fs::path& path, const ReadOptions& options) {
  std::vector<fs::path> files;
  for (const std::string& name : load_list(path, options).value_or(Table{}).group_names)
    files.push_back(path.parent_path() / name);
  return files;
}

std::optional<SlopeData> read_listed_tiles(const fs::path& path, const ReadOptions& options,
                                           const SlopeReader& read) {
  std::optional<Table> found = load_list(path, options);
  if (!found) return std::nullopt;
  Table& list = *found;
  if (list.has("offset_x")) {
    for (const std::string axis : {"x", "y"}) list.rename("offset_" + axis, axis);
  }
  require_values(list, {"x", "y"});
  for (const std::string& unread : list.other_columns)
    list.warnings.push_back(
        {"header_unclear",
         fmt::format("the column {} is not applied: a tile is only moved", excerpt(unread))});
  ReadOptions own = options;
  own.tiles.clear();
  SlopeData all;
  for (size_t k = 0; k < list.rows(); ++k) {
    const std::string& name = list.group_names[k];
    const fs::path file = path.parent_path() / name;
    const SlopeData tile = naming_file(file, [&] { return read(file, own); });
    if (k == 0) {
      convert_lengths(list, {"x", "y"}, tile.unit);
      all = {.unit = tile.unit, .warnings = list.warnings, .read_as = tile.read_as};
      all.read_as.notes.push_back(fmt::format(
          "that is the first of {} files, which were moved by their offsets", list.rows()));
    }
    if (tile.unit != all.unit)
      fail("{} is in {}, and the first tile is in {}", excerpt(name), tile.unit, all.unit);
    append_tile(all, tile, {list["x"][k], list["y"][k]}, name);
  }
  return all;
}

}  // namespace sagfit::detail
