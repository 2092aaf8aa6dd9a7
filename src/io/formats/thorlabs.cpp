// The CSV exports of Thorlabs's wavefront sensors: spot centroids, or the wavefront as heights.

#include <cmath>

#include "io/files/limits.hpp"
#include "io/formats/formats.hpp"
#include "io/tables/quantities.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"
#include "io/text/word_reader.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr const char* kThorlabsFile = "the Thorlabs file";

class ThorlabsReader {
 public:
  ThorlabsReader(InputFile& file, const Request& request)
      : reader_(file, kThorlabsFile), request_(request) {}

  Table read() {
    for (std::string section;;) {
      const std::optional<std::string_view> line = reader_.next_line();
      if (!line) {
        fail(
            "it is a Thorlabs export of {}, where a file of {} is needed; export the spot "
            "centroids",
            section.find("POWER") != std::string::npos ? "the spots' power" : "settings alone",
            request_.schema.content);
      }
      if (line->starts_with("***")) section = *line;
      // Where the decimal mark is a comma, the separator is not.
      if (const size_t at = line->find_first_of(",;\t");
          line->starts_with("Model") && at < line->size())
        separator_ = (*line)[at];
      split_cells(*line, separator_, cells_);
      if (cells_.size() < 2 || entries_.size() > kMostColumns) continue;
      const std::string name(cells_[0]);
      entries_[name] = to_utf8(cells_[1]);
      if (name == "Centroids Y") return read_centroids();
      if (name == "Spots Y" && section.find("* WAVEFRONT *") != std::string::npos)
        return read_wavefront();
    }
  }

 private:
  std::string entry(const std::string& name) const {
    const auto found = entries_.find(name);
    if (found == entries_.end()) fail("{} has no {}", kThorlabsFile, excerpt(name));
    return found->second;
  }

  // After any label.
  std::vector<double> next_row(size_t count, size_t labels = 0) {
    split_cells(reader_.line(), separator_, cells_);
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
    if (cells_.size() != labels + count)
      fail("line {} has {} cells where {} are expected", reader_.line_number(), cells_.size(),
           labels + count);
    std::vector<double> row(count);
    for (size_t k = 0; k < count; ++k) row[k] = reader_.number(cells_[labels + k]);
    return row;
  }

  Table read_wavefront() {
    if (request_.schema.layers.size() == 2)
      fail(
          "it is a Thorlabs export of the wavefront's heights, which `sagfit interpolate` takes; "
          "for slopes, export the spot centroids");
    require_roles(request_, {"x", "y", "z"}, "a Thorlabs map of heights");
    const size_t nx = reader_.count(entry("Spots X")), ny = reader_.count(entry("Spots Y"));
    const Column x{next_row(nx, 1), "mm", "the first row"};
    Column y{{}, "mm", "the first column"}, z{{}, entry("Unit"), "the wavefront"};
    while (y.values.size() < ny) {
      const std::vector<double> row = next_row(nx + 1);
      y.values.push_back(row[0]);
      z.values.insert(z.values.end(), row.begin() + 1, row.end());
    }
    if (is_waves(z.unit) && !request_.options.wavelength) {
      const double wavelength = reader_.number(entry("Wavelength [nm]"));
      for (double& value : z.values) value *= wavelength;
      z.unit = "nm";
    }
    Table table{.read_as = {"Thorlabs wavefront"}};
    table.set_axes(x, y);
    table.columns["z"] = std::move(z);
    return table;
  }

  // In mm. Only sizes that are confirmed are assumed.
  double pixel_size() const {
    if (request_.options.pixel_size) return pixel_size_in(*request_.options.pixel_size, "mm");
    for (const auto& [model, size] :
         {std::pair{"WFS20-", 5.0e-3}, {"WFS30-", 5.86e-3}, {"WFS40-", 5.5e-3}}) {
      if (entry("Model").starts_with(model)) return size;
    }
    fail("the pixel size of the model {} is not known; give it with --pixel-size",
         excerpt(entry("Model")));
  }

  // The spots' own spacing tells the pitch, and shows a camera that bins its pixels.
  double lenslet_pitch(const std::vector<double>& columns, size_t nx, double pixel) const {
    constexpr double kPitchOf5c = 0.15, kMostOff = 0.1;  // a wavefront cannot move spots by more
    std::vector<double> steps;
    for (size_t k = 1; k < columns.size(); ++k) {
      if (k % nx != 0 && std::isfinite(columns[k] - columns[k - 1]))
        steps.push_back(columns[k] - columns[k - 1]);
    }
    if (steps.empty()) fail("{} has no two spots side by side", kThorlabsFile);
    const double seen = median(steps) * pixel;
    if (!request_.options.pitch && entry("Model").find("-5C") == std::string::npos)
      fail(
          "the lenslets' pitch of the model {} is not known; give it with --pitch. The spots are "
          "{:.4g} mm apart",
          excerpt(entry("Model")), seen);
    const double pitch =
        request_.options.pitch
            ? length_in({request_.options.pitch->x, request_.options.pitch_unit}, "mm")
            : kPitchOf5c;
    if (!(std::abs(seen / pitch - 1) < kMostOff))
      fail(
          "the spots are {:.4g} mm apart, and the lenslets {:.4g} mm; give the right --pixel-size "
          "or --pitch. Binning doubles a pixel",
          seen, pitch);
    return pitch;
  }

  void name_the_pupil(Table& table) const {
    if (!entries_.contains("Pupil Diameter X [mm]")) return;
    const auto in_pupil = [&](const char* axis, double position) {
      return 2 * (position - reader_.number(entry(fmt::format("Pupil Center {} [mm]", axis)))) /
             reader_.number(entry(fmt::format("Pupil Diameter {} [mm]", axis)));
    };
    size_t outside = 0;
    for (size_t k = 0; k < table.rows(); ++k) {
      if (!std::isnan(table["centroid_x"][k]) &&
          std::hypot(in_pupil("X", table["x"][k]), in_pupil("Y", table["y"][k])) > 1)
        ++outside;
    }
    if (outside > 0) {
      table.warnings.push_back(
          {"pupil_not_applied",
           fmt::format("{} spots lie outside the pupil that the file states, and were read "
                       "too; `analyze --clear-aperture` leaves them out",
                       outside)});
    }
  }

  Table read_centroids() {
    if (request_.schema.layers.size() == 2 && !request_.options.focal_length)
      fail(
          "it is a Thorlabs export of spot centroids; give the lenslets' --focal-length, and a "
          "flat wavefront's spots with --reference");
    require_roles(request_, {"x", "y", "centroid_x", "centroid_y"},
                  "a Thorlabs export of spot centroids");
    const size_t nx = reader_.count(entry("Centroids X")), ny = reader_.count(entry("Centroids Y"));
    Column u{{}, "mm", "the centroids"}, v = u;
    for (size_t row = 0; row < ny; ++row) {
      const std::vector<double> pairs = next_row(2 * nx);
      for (size_t k = 0; k < nx; ++k) {
        u.values.push_back(pairs[2 * k]);
        v.values.push_back(pairs[2 * k + 1]);
      }
    }
    const double pixel = pixel_size(), pitch = lenslet_pitch(u.values, nx, pixel);
    // The camera's y runs down, and the vendor's wavefront falls towards where a spot has moved.
    for (double& value : u.values) value *= -pixel;
    for (double& value : v.values) value *= pixel;
    Table table{.columns = {{"centroid_x", std::move(u)}, {"centroid_y", std::move(v)}},
                .read_as = {"Thorlabs centroids"}};
    table.set_own_pitch(nx, ny, {pitch, -pitch}, "mm");
    table.used_pitch = request_.options.pitch.has_value();
    table.pitch_unit = "";
    table.note(
        fmt::format("a pixel is {:.4g} um, and the wavefront has the vendor's sign", 1e3 * pixel));
    name_the_pupil(table);
    if (request_.options.reference.empty()) add_even_reference(table);
    return table;
  }

  static void add_even_reference(Table& table) {
    for (const std::string axis : {"x", "y"}) {
      Column reference{table[axis], "mm", "an even grid"};
      std::vector<double> offsets;
      for (size_t k = 0; k < table.rows(); ++k) {
        if (const double offset = table["centroid_" + axis][k] + table[axis][k];
            !std::isnan(offset))
          offsets.push_back(offset);
      }
      const double middle = offsets.empty() ? 0 : median(offsets);
      for (double& value : reference.values) value = middle - value;
      table.columns["reference_" + axis] = std::move(reference);
    }
    table.warnings.push_back(
        {"no_reference",
         "an even grid stood in for the reference spots, so the tilt means nothing and the "
         "sensor's own errors are in the result; give a flat wavefront's spots with --reference"});
  }

  WordReader reader_;
  const Request& request_;
  char separator_ = ',';
  std::vector<std::string_view> cells_;
  std::map<std::string, std::string> entries_;
};

}  // namespace

const Format* thorlabs_format() {
  static constexpr Format kFormat{
      "Thorlabs",
      [](const InputFile& file) { return starts_with_text(file, "Thorlabs Shack-Hartmann"); },
      [](InputFile& file, const Request& request) { return ThorlabsReader(file, request).read(); }};
  return &kFormat;
}

}  // namespace sagfit::detail
