// Zygo's maps of heights: MetroPro's .dat, .asc and .xyz, and Mx's .datx. The first row is the top.

#include <cmath>

#include "io/encodings/binary_numbers.hpp"
#include "io/files/limits.hpp"
#include "io/formats/formats.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"
#include "io/text/word_reader.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr const char* kZygoFile = "the Zygo file";
constexpr double kNoCount = 2147483640;

struct ZygoMap {
  size_t nx = 0, ny = 0;
  /// In metres. A pitch of 0 was never calibrated.
  Vec2 pitch{};
  double per_value = 0;
  std::vector<double> values{};
  const char* source = "the phase";
  bool is_inverted = false;
};

void require_heights(const Request& request) {
  require_roles(request, {"x", "y", "z"}, "a Zygo map of heights");
}

void check_size(const ZygoMap& map) {
  if (map.nx == 0 || map.ny == 0) fail("{} holds no heights, only the camera's image", kZygoFile);
  check_declared_size(kZygoFile, static_cast<double>(map.nx) * static_cast<double>(map.ny), 4);
}

double metres_per_count(double scale, double wavelength, double obliquity, double resolution) {
  if (resolution != 0 && resolution != 1 && resolution != 2)
    fail("the phase resolution {} of {} is not known", resolution, kZygoFile);
  const double counts_per_fringe = resolution == 0 ? 4096 : resolution == 1 ? 32768 : 131072;
  return scale * wavelength * obliquity / counts_per_fringe;
}

Table as_table(ZygoMap map, const ReadOptions& options) {
  if (!std::isnormal(map.per_value)) fail("{} states no valid wavelength or scale", kZygoFile);
  Table table;
  const bool has_pitch =
      map.pitch.x > 0 && map.pitch.y > 0 && std::isfinite(map.pitch.x + map.pitch.y);
  if (has_pitch) {
    table.set_own_pitch(map.nx, map.ny, {kMmPerMetre * map.pitch.x, kMmPerMetre * map.pitch.y},
                        "mm");
  } else if (options.pitch) {
    table.set_pitch(map.nx, map.ny, options.pitch);
  } else {
    fail("the map was saved without a lateral calibration; give the pixel size with --pitch");
  }
  for (double& y : table["y"]) y = 0 - y;
  for (double& value : map.values) value *= 1e9 * map.per_value;
  table.columns["z"] = {std::move(map.values), "nm", map.source};
  table.note("the first row is the top");
  if (map.is_inverted) {
    table.warnings.push_back(
        {"sign_not_applied",
         "the header's data sign says inverted. Other readers differ on whether that was already "
         "applied, and the heights were taken as they are; check the sign on a known part"});
  }
  return table;
}

Table read_zygo_binary(InputFile& file, const Request& request) {
  constexpr size_t kShortestHeader = 834;
  require_heights(request);
  const std::string header = file.read_exactly(kShortestHeader, kZygoFile);
  const auto whole = [&](size_t offset, size_t bytes) {
    return unsigned_value(std::string_view(header).substr(offset, bytes), true);
  };
  const auto real = [&](size_t offset) { return ItemType{'f', 4, true}.at(header, offset); };
  ZygoMap map{
      whole(68, 2),
      whole(70, 2),
      {real(184), real(184)},
      metres_per_count(real(164), real(168), real(176), static_cast<double>(whole(218, 2)))};
  map.is_inverted = whole(232, 2) == 1;
  check_size(map);
  if (whole(6, 4) < kShortestHeader)
    fail("{} is damaged: its header claims {} bytes", kZygoFile, whole(6, 4));
  for (size_t left = whole(6, 4) - kShortestHeader + whole(60, 4); left > 0;)
    left -= file.read_exactly(std::min(left, kLongestLine), kZygoFile).size();
  map.values = read_numbers(file, map.nx * map.ny, {'i', 4, true}, kZygoFile);
  std::ranges::replace_if(
      map.values, [](double count) { return count >= kNoCount; }, kNan);
  return as_table(std::move(map), request.options);
}

// Lines of "column row z", with z in um. The column and the row are the camera's.
void read_points_of(WordReader& reader, Vec2 first, ZygoMap& map) {
  std::vector<std::pair<size_t, double>> points;
  std::vector<std::string_view> cells;
  for (std::string_view line; (line = reader.line()) != "#";) {
    split_cells(line, kBlanks, cells);
    if (cells.empty()) continue;
    cells.resize(3);
    const double column = reader.number(cells[0]) - first.x,
                 row = reader.number(cells[1]) - first.y;
    if (!(column >= 0 && column < static_cast<double>(map.nx) && row >= 0 &&
          row < static_cast<double>(map.ny)))
      fail("line {}: the point lies outside the map of the header", reader.line_number());
    if (cells[2] != "No")
      points.emplace_back(static_cast<size_t>(row) * map.nx + static_cast<size_t>(column),
                          reader.number(cells[2]));
    if (points.size() > map.nx * map.ny)
      fail("line {}: there are more points than the header says", reader.line_number());
  }
  constexpr size_t kPixelsPerPoint = 10000;  // sparser than any measurement
  if (kPixelsPerPoint * points.size() < map.nx * map.ny)
    fail("{} holds next to no heights", kZygoFile);
  map.values.assign(map.nx * map.ny, kNan);
  // The count for no data may have been scaled as a height, and rounded.
  constexpr double kRounded = 0.999;
  const double no_height = kRounded * kNoCount * 1e6 * std::abs(map.per_value);
  for (const auto& [pixel, z] : points)
    map.values[pixel] = no_height > 0 && z >= no_height ? kNan : z;
  map.per_value = 1e-6;
}

void read_counts(WordReader& reader, ZygoMap& map) {
  while (reader.line() != "#") {
  }
  std::string_view word;
  while (!(word = reader.next_word()).empty() && word != "#" &&
         map.values.size() < map.nx * map.ny) {
    const double count = reader.number(word);
    map.values.push_back(count >= kNoCount ? kNan : count);
  }
  if (word != "#" || map.values.size() != map.nx * map.ny)
    fail("line {}: {} does not end after its {} x {} heights", reader.line_number(), kZygoFile,
         map.nx, map.ny);
}

Table read_zygo_text(InputFile& file, const Request& request) {
  constexpr size_t kHeaderLines = 13;  // and in some files one more, on the zoom
  require_heights(request);
  WordReader reader(file, kZygoFile);
  const std::string title(reader.line());
  const bool has_points = title.starts_with("Zygo XYZ");
  if (!title.ends_with(has_points ? "Format 1" : "Format 2"))
    fail("{} is not a layout that sagfit knows", excerpt(title));
  ZygoMap map;
  Vec2 first;
  std::vector<double> optics;
  std::vector<std::string_view> cells;
  while (reader.line_number() < kHeaderLines) {
    split_cells(reader.line(), kBlanks, cells);
    const auto field = [&](size_t number) {
      return reader.number(number <= cells.size() ? cells[number - 1] : "");
    };
    if (reader.line_number() == 4) {
      first = {field(1), field(2)};
      if (field(3) * field(4) != 0) map = {reader.count(cells[2]), reader.count(cells[3])};
    }
    if (reader.line_number() == 8) optics = {field(2), field(3), field(5), field(7)};
    if (reader.line_number() != 11) continue;
    map.per_value = metres_per_count(optics[0], optics[1], optics[2], field(1));
    map.is_inverted = cells.size() >= 8 && cells[7] == "1";
  }
  check_size(map);
  map.pitch = {optics[3], optics[3]};
  const auto ends = [&] { return reader.line() == "#"; };
  if (const bool is_short = ends(); !is_short && !ends())
    fail("line {}: the header of {} should end here, with #", reader.line_number(), kZygoFile);
  has_points ? read_points_of(reader, first, map) : read_counts(reader, map);
  return as_table(std::move(map), request.options);
}

double datx_pitch(const Hdf5File& file, const std::string& surface, const char* converter) {
  if (const std::vector<double> numbers = file.record_numbers(surface, converter);
      numbers.size() > 1 && numbers[1] > 0)
    return numbers[1];
  for (const std::string& name :
       file.has("/Attributes") ? file.members("/Attributes") : std::vector<std::string>()) {
    if (const auto pitch =
            file.number_attribute("/Attributes/" + name, "Data Context.Lateral Resolution:Value"))
      return *pitch;
  }
  return 0;
}

double datx_metres_per_value(const Hdf5File& file, const std::string& surface) {
  const std::string unit = file.text_attribute(surface, "Unit").value_or("");
  if (const auto length = length_unit(unit)) return length_in({1, *length}, "m");
  if (unit != "Fringes") fail("the heights' unit, {}, is not known", excerpt(unit));
  double metres = 1;
  for (const char* name : {"Wavelength", "Interferometric Scale Factor", "Obliquity Factor"})
    metres *= file.number_attribute(surface, name).value_or(0);
  return metres;
}

Table read_zygo_datx(InputFile& input, const Request& request) {
  require_heights(request);
  const Hdf5File file(input.path());
  const std::vector<std::string> names = file.members("/Data/Surface");
  if (names.size() != 1) fail("{} holds {} surfaces, and one is needed", kZygoFile, names.size());
  const Hdf5Array array = file.array("/Data/Surface/" + names[0]);
  if (array.shape.size() != 2) fail("the surface in {} is no grid", kZygoFile);
  ZygoMap map{
      array.shape[1],
      array.shape[0],
      {datx_pitch(file, array.path, "X Converter"), datx_pitch(file, array.path, "Y Converter")},
      datx_metres_per_value(file, array.path),
      file.read(array),
      "/Data/Surface"};
  if (map.pitch.y == 0) map.pitch.y = map.pitch.x;
  check_size(map);
  const double no_data = file.number_attribute(array.path, "No Data").value_or(kInfinity);
  std::ranges::replace_if(
      map.values, [&](double value) { return no_data > 0 ? value >= no_data : value == no_data; },
      kNan);
  return as_table(std::move(map), request.options);
}

bool is_zygo_datx(const InputFile& input) {
  if (!is_hdf5(input)) return false;
  const Hdf5File file(input.plain_path("HDF5"));
  if (!file.has("/Data/Surface")) return false;
  // Another program's file may have a dataset of that name.
  return std::ranges::any_of(file.arrays(), [&](const Hdf5Array& array) {
    return array.path.starts_with("/Data/Surface/") && array.problem.empty() &&
           file.number_attribute(array.path, "No Data");
  });
}

}  // namespace

const Format* zygo_binary_format() {
  static constexpr Format kFormat{
      "Zygo .dat",
      [](const InputFile& file) {
        return is_one_of(file.head().substr(0, 4),
                         {"\x88\x1B\x03\x6F", "\x88\x1B\x03\x70", "\x88\x1B\x03\x71"});
      },
      read_zygo_binary};
  return &kFormat;
}

const Format* zygo_text_format() {
  static constexpr Format kFormat{"Zygo text",
                                  [](const InputFile& file) {
                                    return starts_with_text(file, "Zygo ASCII Data File") ||
                                           starts_with_text(file, "Zygo XYZ Data File");
                                  },
                                  read_zygo_text};
  return &kFormat;
}

const Format* zygo_datx_format() {
  static constexpr Format kFormat{"Zygo .datx", is_zygo_datx, read_zygo_datx};
  return &kFormat;
}

}  // namespace sagfit::detail
