// The surface data file of ISO 25178-71, as text or binary. The first profile has the lowest y.

#include <array>
#include <cmath>

#include "io/encodings/binary_numbers.hpp"
#include "io/files/limits.hpp"
#include "io/formats/formats.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/strings.hpp"
#include "io/text/word_reader.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr const char* kSdfFile = "the SDF file";

struct SdfMap {
  size_t nx = 0, ny = 0;
  /// In metres.
  Vec3 scale{};
  Vec2 origin{};
  double compression = 0, type_code = 7;
  std::vector<double> values{};

  ItemType type() const {
    constexpr std::array<ItemType, 5> kFromThree = {
        {{'f', 4}, {'i', 1}, {'i', 2}, {'i', 4}, {'f', 8}}};
    if (!(type_code >= 3 && type_code <= 7)) fail("the SDF data type {} is not known", type_code);
    return kFromThree[static_cast<size_t>(type_code) - 3];
  }

  void check() const {
    if (compression != 0) fail("{} is compressed in a way that sagfit does not read", kSdfFile);
    if (nx == 0 || ny == 0 || !std::isnormal(scale.x) || !std::isnormal(scale.y) ||
        !std::isnormal(scale.z))
      fail("{} lacks its size or one of its scales", kSdfFile);
    check_declared_size(kSdfFile, static_cast<double>(nx) * static_cast<double>(ny), 4);
  }

  // The older BCR dialect marks no data with the type's highest value.
  double least_bad_of_bcr() const {
    const ItemType item = type();
    if (item.kind == 'i') return -no_data() - 1;
    constexpr double kOfFloat = 3.4e38;
    return kOfFloat;
  }

  // The type's lowest value marks no data.
  double no_data() const {
    const ItemType item = type();
    if (item.kind == 'i') return -std::ldexp(1, static_cast<int>(8 * item.bytes - 1));
    return item.bytes == 4 ? std::numeric_limits<float>::lowest()
                           : std::numeric_limits<double>::lowest();
  }
};

SdfMap read_binary_sdf(InputFile& file) {
  constexpr size_t kHeaderBytes = 81;
  const std::string header = file.read_exactly(kHeaderBytes, kSdfFile);
  if (header[5] != '1' && header[5] != '0')
    fail("the SDF version {} is not known; save it as text", excerpt(header.substr(0, 8)));
  const auto whole = [&](size_t offset, size_t bytes) {
    return unsigned_value(std::string_view(header).substr(offset, bytes), false);
  };
  const auto real = [&](size_t offset) { return ItemType{'f', 8}.at(header, offset); };
  SdfMap map{whole(42, 2),
             whole(44, 2),
             {real(46), real(54), real(62)},
             {},
             static_cast<double>(whole(78, 1)),
             static_cast<double>(whole(79, 1))};
  map.check();
  map.values = read_numbers(file, map.nx * map.ny, map.type(), kSdfFile);
  return map;
}

// Lines of "name = value". Returns whether a line with * ended them.
bool read_entries(WordReader& reader, SdfMap& map, double& z_unit) {
  while (const std::optional<std::string_view> line = reader.next_line()) {
    if (*line == "*") return true;
    const size_t equals = line->find('=');
    if (equals == std::string_view::npos) continue;
    const std::string name = lower_case(trim(line->substr(0, equals)));
    const std::string_view value = trim(line->substr(equals + 1));
    if (name == "numpoints") map.nx = reader.count(value);
    if (name == "numprofiles") map.ny = reader.count(value);
    for (const auto& [key, target] : {std::pair{"xscale", &map.scale.x},
                                      {"yscale", &map.scale.y},
                                      {"zscale", &map.scale.z},
                                      {"xoffset", &map.origin.x},
                                      {"yoffset", &map.origin.y},
                                      {"compression", &map.compression},
                                      {"datatype", &map.type_code}}) {
      if (name == key) *target = reader.number(value);
    }
    if (name == "numdataset" && reader.number(value) > 1)
      fail("{} holds several maps, and one is needed", kSdfFile);
    if (name != "zunit" || value.empty()) continue;
    const std::optional<std::string> unit = length_unit(value);
    if (!unit)
      fail("line {}: the values are in {}, so they are no heights", reader.line_number(),
           excerpt(value));
    z_unit = length_in({1, *unit}, "m");
  }
  return false;
}

SdfMap read_text_sdf(InputFile& file) {
  WordReader reader(file, kSdfFile);
  SdfMap map;
  double z_unit = 1;
  if (!read_entries(reader, map, z_unit)) fail("{} is cut short in its header", kSdfFile);
  map.check();
  for (std::string_view word; !(word = reader.next_word()).empty() && word != "*";) {
    if (map.values.size() == map.nx * map.ny)
      fail("line {}: there are more than the {} x {} points of the header", reader.line_number(),
           map.nx, map.ny);
    map.values.push_back(word == "BAD" ? kNan : reader.number(word));
  }
  if (map.values.size() != map.nx * map.ny)
    fail("it is cut short: it has {} of its {} x {} points", map.values.size(), map.nx, map.ny);
  // The trailer is free text, of which only our own origin is read.
  for (std::optional<std::string_view> line; (line = reader.next_line());) {
    for (const auto& [key, target] : {std::pair{std::string_view("Xoffset = "), &map.origin.x},
                                      {"Yoffset = ", &map.origin.y}}) {
      if (line->starts_with(key)) *target = reader.number(line->substr(key.size()));
    }
  }
  if (z_unit != 1 && map.scale.z != 1)
    fail("{} has both a Zscale and a Zunit that is not metres; keep one of them", kSdfFile);
  map.scale.z *= z_unit;
  return map;
}

Table read_sdf(InputFile& file, const Request& request) {
  require_roles(request, {"x", "y", "z"}, "an SDF height map");
  const bool is_bcr = starts_with_text(file, "aBCR-") || file.head().starts_with("bBCR-");
  SdfMap map = file.head().starts_with('b') ? read_binary_sdf(file) : read_text_sdf(file);
  const double no_data = map.no_data(), least_bad = is_bcr ? map.least_bad_of_bcr() : kInfinity;
  for (double& value : map.values)
    value = value == no_data || value >= least_bad ? kNan : kMmPerMetre * map.scale.z * value;
  Table table;
  table.set_own_pitch(map.nx, map.ny, {kMmPerMetre * map.scale.x, kMmPerMetre * map.scale.y}, "mm");
  table.move_grid_to({kMmPerMetre * map.origin.x, kMmPerMetre * map.origin.y});
  table.columns["z"] = {std::move(map.values), "mm", "the profiles"};
  table.note("the first profile has the lowest y");
  return table;
}

bool is_sdf(const InputFile& file) {
  return starts_with_text(file, "aISO-") || starts_with_text(file, "aBCR-") ||
         file.head().starts_with("bISO-") || file.head().starts_with("bBCR-");
}

}  // namespace

const Format* sdf_format() {
  static constexpr Format kFormat{"SDF", is_sdf, read_sdf};
  return &kFormat;
}

}  // namespace sagfit::detail
