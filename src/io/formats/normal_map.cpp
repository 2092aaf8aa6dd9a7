// A normal map: red is +x, green is +y and up, and blue faces the viewer.

#include <array>
#include <cmath>
#include <map>
#include <tuple>

#include <set>
#include "io/encodings/png_picture.hpp"
#include "io/formats/matrix.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
namespace fs = std::filesystem;

bool is_opaque(const PngPicture& picture, size_t pixel) {
  return picture.at(pixel, 3) >= 0.5;
}

std::optional<fs::path> beside(const InputFile& file, const char* name) {
  const fs::path path = file.path().parent_path() / name;
  std::error_code ignored;
  return file.can_reopen() && fs::is_regular_file(path, ignored) ? std::optional(path)
                                                                 : std::nullopt;
}

// Leaves out the pixels in the mask that hold no usable normal, and weighs the rest.
void screen_normals(Table& table) {
  constexpr double kOffUnit = 0.15;  // black, white and grey are far further from unit length
  const std::vector<double>&nx = table["nx"], &ny = table["ny"], &nz = table["nz"];
  std::vector<double>& mask = table["mask"];
  // The error of a slope is that of the colour over nz^2.
  Column weights{std::vector<double>(mask.size()), "", "nz to the fourth power"};
  size_t masked_in = 0, no_normals = 0, facing_away = 0;
  for (size_t pixel = 0; pixel < mask.size(); ++pixel) {
    if (mask[pixel] == 0) continue;
    ++masked_in;
    const bool is_normal = std::abs(std::hypot(nx[pixel], ny[pixel], nz[pixel]) - 1) < kOffUnit;
    no_normals += is_normal ? 0 : 1;
    facing_away += is_normal && nz[pixel] <= 0 ? 1 : 0;
    mask[pixel] = is_normal && nz[pixel] > 0 ? 1 : 0;
    weights.values[pixel] = square(square(nz[pixel]));
  }
  constexpr size_t kPixelsPerNormal = 2;  // a photograph has such colours here and there
  const auto changes_colour = [&](size_t pixel) {
    return mask[pixel] == 0 && pixel > 0 && nx[pixel] != nx[pixel - 1];
  };
  size_t varied = 0;
  for (size_t pixel = 0; pixel < mask.size(); ++pixel)
    varied += weights.values[pixel] > 0 && changes_colour(pixel) ? 1 : 0;
  const size_t usable = masked_in - no_normals - facing_away;
  if (kPixelsPerNormal * varied >= usable)
    fail(
        "it is a PNG picture, but no normal map: {} of its {} pixels hold no unit normal that "
        "faces the viewer",
        masked_in - usable, masked_in);
  if (usable < masked_in) {
    table.warnings.push_back(
        {"grazing_skipped", fmt::format("{} of {} pixels were skipped: {} face away from the "
                                        "viewer, and {} hold no unit normal",
                                        masked_in - usable, masked_in, facing_away, no_normals)});
  }
  table.columns["w"] = std::move(weights);
}

Table read_normal_map(InputFile& file, const Request& request) {
  require_roles(request, {"x", "y", "nx", "ny", "nz"}, "a PNG picture");
  const PngPicture picture = read_png(file);
  if (!picture.has_colour) fail("it is a PNG picture in grey, and a normal map has three colours");
  const size_t pixels = picture.width * picture.height;
  Table table{.grid_columns = picture.width};
  for (const auto& [channel, role, colour] :
       {std::tuple{0, "nx", "red"}, {1, "ny", "green"}, {2, "nz", "blue"}}) {
    Column& column = table.columns[role] = {std::vector<double>(pixels), "", colour};
    for (size_t pixel = 0; pixel < pixels; ++pixel)
      column.values[pixel] = 2 * picture.at(pixel, channel) - 1;
  }
  Column& mask = table.columns["mask"] = {std::vector<double>(pixels)};
  for (size_t pixel = 0; pixel < pixels; ++pixel)
    mask.values[pixel] = is_opaque(picture, pixel) ? 1 : 0;
  if (std::ranges::count(mask.values, 0) > 0) mask.source = "alpha";
  const fs::path named = request.options.mask;
  if (const auto path = named.empty() ? beside(file, "mask.png") : named) add_mask(table, *path);
  if (mask.source.empty()) mask.source = "the colours";
  screen_normals(table);
  table.set_pitch(picture.width, picture.height, request.options.pitch);
  for (double& y : table["y"]) y = 0 - y;
  table.note("the first row is the top, and green points up");
  if (beside(file, "K.txt")) {
    table.warnings.push_back({"perspective",
                              "K.txt beside it says that the view is in perspective; that is not "
                              "applied, so the shape is only approximate"});
  }
  return table;
}

}  // namespace

bool is_png(const InputFile& file) {
  return file.head().starts_with("\x89PNG");
}

Matrix read_png_mask(InputFile& file) {
  const PngPicture picture = read_png(file);
  Matrix mask{picture.width, picture.height, std::vector<double>(picture.width * picture.height)};
  for (size_t pixel = 0; pixel < mask.values.size(); ++pixel) {
    if (is_opaque(picture, pixel))
      mask.values[pixel] =
          std::max({picture.at(pixel, 0), picture.at(pixel, 1), picture.at(pixel, 2)});
  }
  // A few levels beside black are labels, and so are small numbers. Other masks fade at their
  // edges.
  constexpr size_t kMostLabels = 16;
  std::set<double> levels;
  for (size_t k = 0; k < mask.values.size() && levels.size() <= kMostLabels; ++k)
    levels.insert(mask.values[k]);
  const double highest = std::ranges::max(mask.values);
  const bool has_labels =
      (levels.size() <= kMostLabels && levels.contains(0)) || highest <= kMostLabels / 255.0;
  for (double& value : mask.values) value = value > (has_labels ? 0 : highest / 2) ? 1 : 0;
  return mask;
}

Matrix read_png_labels(InputFile& file) {
  const PngPicture picture = read_png(file);
  Matrix labels{picture.width, picture.height, std::vector<double>(picture.width * picture.height)};
  std::map<std::array<double, 3>, double> numbers = {{{0, 0, 0}, 0}};
  for (size_t pixel = 0; pixel < labels.values.size(); ++pixel) {
    const std::array colour{picture.at(pixel, 0), picture.at(pixel, 1), picture.at(pixel, 2)};
    if (is_opaque(picture, pixel))
      labels.values[pixel] = numbers.try_emplace(colour, numbers.size()).first->second;
  }
  return labels;
}

const Format* normal_map_format() {
  static constexpr Format kFormat{"PNG normal map", is_png, read_normal_map};
  return &kFormat;
}

}  // namespace sagfit::detail
