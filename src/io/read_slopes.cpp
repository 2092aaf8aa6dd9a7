#include <cmath>
#include <iterator>

#include "io/formats/formats.hpp"
#include "io/formats/matrix.hpp"
#include "io/reference.hpp"
#include "io/spots.hpp"
#include "io/tables/lost_data.hpp"
#include "io/tables/quantities.hpp"
#include "io/tables/unit_names.hpp"
#include "io/tables/weights.hpp"
#include "io/text/strings.hpp"
#include "io/tile_list.hpp"
#include "optics/snell.hpp"
#include "sagfit/io/read.hpp"
#include "support/numbers.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

Schema slope_schema(const ReadOptions& options) {
  const Roles slopes = {"x", "y", "dzdx", "dzdy"};
  const Roles rays = {"x", "y", "l_in", "m_in", "n_in", "l_out", "m_out", "n_out"};
  Schema schema{.content = "slopes",
                .layouts = {slopes, {"x", "y", "nx", "ny", "nz"}},
                .optional = weight_roles(),
                .unnamed = {slopes},
                .layers = {"dzdx", "dzdy"},
                .advice = {{"spot_x",
                            "For spots on a detector, use `sagfit measure SYSTEM.toml SPOTS`, or "
                            "with a Shack-Hartmann sensor give --focal-length"},
                           {"z1", "For rays and points on a screen, use `sagfit measure`"}}};
  schema.layouts.insert(options.interface ? schema.layouts.begin() : schema.layouts.end(), rays);
  if (options.interface) schema.unnamed.push_back(rays);
  return schema;
}

std::vector<Vec3> take_vectors(Table& table, const Roles& roles) {
  const std::vector<double> x = table.take(roles[0]);
  const std::vector<double> y = table.take(roles[1]);
  const std::vector<double> z = table.take(roles[2]);
  std::vector<Vec3> vectors(x.size());
  for (size_t i = 0; i < x.size(); ++i) vectors[i] = {x[i], y[i], z[i]};
  return vectors;
}

void derive_slopes(Table& table, const ReadOptions& options) {
  if (!table.has("nx") && !options.interface) {
    fail("it is a table of rays; give the indices with --index N_IN,N_OUT, or --mirror");
  }
  const std::vector<Vec2> slopes = naming_rows(table.places(), [&] {
    DerivedSlopes derived = table.has("nx")
                                ? derive_from_normals(take_vectors(table, {"nx", "ny", "nz"}))
                                : derive_from_rays(take_vectors(table, {"l_in", "m_in", "n_in"}),
                                                   take_vectors(table, {"l_out", "m_out", "n_out"}),
                                                   *options.interface);
    constexpr size_t kSamplesPerGrazing = 5;  // more than a hemisphere's rim: the axes are wrong
    const size_t count = derived.grazing.size();
    if (count == 0 || kSamplesPerGrazing * count > derived.slopes.size())
      return std::move(derived).all_or_fail();
    table.warnings.push_back(
        {"grazing_skipped",
         fmt::format("{} of {} samples were skipped, the first at {}: their normals lie in the x-y "
                     "plane, so the slope is infinite",
                     count, derived.slopes.size(), table.place(derived.grazing.front()))});
    return std::move(derived.slopes);
  });
  std::vector<double>&dzdx = table.columns["dzdx"].values, &dzdy = table.columns["dzdy"].values;
  for (const Vec2 slope : slopes) {
    dzdx.push_back(options.slope_scale.value_or(1) * slope.x);
    dzdy.push_back(options.slope_scale.value_or(1) * slope.y);
  }
}

// Some instruments fill the pixels outside the aperture with zeros, or with a huge number.
void check_fill_values(const SlopeData& data, std::vector<Warning>& warnings) {
  constexpr double kSteepest = 20;  // 87 degrees
  const auto counts = [&](size_t i) { return data.wx.empty() || data.wx[i] > 0; };
  const auto is_zero = [&](size_t i) {
    return data.dzdx[i] == 0 && data.dzdy[i] == 0 && counts(i);
  };
  const size_t count = data.x.size();
  size_t zeros = 0;
  size_t steep = 0;
  double example = 0;
  for (size_t i = 0; i < count; ++i) {
    zeros += is_zero(i) ? 1 : 0;
    if (!(std::abs(data.dzdx[i]) > kSteepest) || !counts(i)) continue;
    ++steep;
    example = data.dzdx[i];
  }
  constexpr size_t kSamplesPerSteep = 50;  // fewer steep ones are outliers, which the fit names
  if (kSamplesPerSteep * steep > count) {
    name_the_fill(
        {"implausible_slopes",
         fmt::format("{} of {} samples are steeper than 87 degrees, such as {}; give --slope-unit "
                     "if the slopes have a unit, or --no-data if that marks no data",
                     steep, count, example)},
        warnings);
  }
  constexpr size_t kSamplesPerZero = 20;  // the corners round a disc are a fifth of a map
  if (kSamplesPerZero * zeros < count || zeros == count) return;
  for (const Vec2 way : {Vec2{1, 1}, {1, -1}, {-1, 1}, {-1, -1}}) {
    size_t corner = 0;
    for (size_t i = 0; i < count; ++i) {
      if (way.x * (data.x[i] - data.x[corner]) + way.y * (data.y[i] - data.y[corner]) > 0)
        corner = i;
    }
    if (!is_zero(corner)) return;
  }
  name_the_fill(
      {"zero_filled", fmt::format("both slopes are exactly 0 in {} samples, corners included, and "
                                  "were fitted as flat; if 0 means no data, give --no-data 0",
                                  zeros)},
      warnings);
}

// Lenslets are often numbered p and q.
void doubt_whole_numbers(Table& table) {
  const auto is_index = [&](const char* role, const char* name) {
    const std::vector<double>& values = table[role];
    return lower_case(table.columns[role].source) == name &&
           std::ranges::any_of(values, [](double v) { return std::abs(v) > 1; }) &&
           std::ranges::none_of(values, [](double v) { return std::abs(v - std::round(v)) > 0; });
  };
  if (is_index("dzdx", "'p'") && is_index("dzdy", "'q'")) {
    table.warnings.push_back(
        {"header_unclear",
         "p and q were read as the slopes, but they are whole numbers, as indices are; "
         "say which columns are slopes with --columns dzdx=NAME,dzdy=NAME"});
  }
}

// With x, y, dzdx and dzdy, in whatever form the file has those.
Table load_slopes(const std::filesystem::path& path, const ReadOptions& options,
                  std::string& unit) {
  const Schema schema = with_groups(slope_schema(options), options);
  Table table = options.focal_length ? read_spots(path, weight_roles(), options, unit)
                                     : load_table(path, schema, options);
  if (has_label_file(options)) add_piece_labels(table, options.piece_labels);
  apply_mask(table, {"dzdx", "dzdy", "nx", "l_in", "w", "wx", "wy", "sigma", "sigma_x", "sigma_y"});
  if (options.interface && !table.has("l_in")) {
    table.warnings.push_back(
        {"option_ignored", "--index and --mirror are for tables of rays, and this is none"});
  }
  const bool has_slopes = table.has("dzdx") && !options.focal_length;
  if (!has_slopes && (options.slope_unit || options.wavelength || options.angles))
    ignore_option(table,
                  options.slope_unit ? "--slope-unit"
                  : options.angles   ? "--angles"
                                     : "--wavelength",
                  "the file holds no slopes of its own");
  if (options.focal_length) return table;
  if (options.pixel_size)
    ignore_option(table, "--pixel-size",
                  "it is for spots, with --focal-length; a grid's is --pitch");
  unit = settle_lengths(table, {"x", "y"}, options);
  if (!has_slopes) {
    derive_slopes(table, options);
    return table;
  }
  doubt_whole_numbers(table);
  settle_slopes(table, {"dzdx", "dzdy"}, options, unit);
  return table;
}

SlopeData read_one(const std::filesystem::path& path, const ReadOptions& options) {
  SlopeData data;
  Table table = load_slopes(path, options, data.unit);
  data.dzdx = table.take("dzdx");
  data.dzdy = table.take("dzdy");
  const bool has_sigma = table.has("sigma") || table.has("sigma_x");
  AxisWeights weights = take_weights(table, [&](size_t i) {
    return has_sigma && std::isnan(data.dzdx[i]) && std::isnan(data.dzdy[i]);
  });
  data.wx = std::move(weights.x);
  data.wy = std::move(weights.y);
  data.x = table.take("x");
  data.y = table.take("y");
  data.group = table.take_groups();
  data.group_names = std::move(table.group_names);
  data.other_columns = std::move(table.other_columns);
  check_fill_values(data, table.warnings);
  data.warnings = std::move(table.warnings);
  data.read_as = std::move(table.read_as);
  return data;
}

// A sensor's own error. It is read once, and fitted only if some samples lie between its own.
class Reference {
 public:
  explicit Reference(ReadOptions options) : options_(std::move(options)) {
    options_.tiles = options_.frames = options_.piece_labels = "";
  }

  void subtract_from(SlopeData& data) {
    if (options_.reference.empty() || options_.focal_length) return;
    if (!samples_ && !surface_) load(data.unit);
    const std::string name = excerpt(options_.reference.filename().string());
    std::vector<Warning> warnings = samples_ ? samples_->warnings : std::vector<Warning>();
    const auto matches = samples_ ? match_places(data.view(), samples_->view()) : std::nullopt;
    if (samples_ && matches) {
      for (size_t i = 0; i < data.x.size(); ++i) {
        data.dzdx[i] -= samples_->dzdx[(*matches)[i]];
        data.dzdy[i] -= samples_->dzdy[(*matches)[i]];
      }
    } else {
      const Reconstruction& surface = data.reference.emplace(fitted());
      std::ranges::copy(surface.summary.warnings, std::back_inserter(warnings));
      if (const auto lost = subtract_surface(surface, data.x, data.y, data.dzdx, data.dzdy))
        data.warnings.push_back(*lost);
    }
    data.read_as.notes.push_back(fmt::format("the slopes of {}{} are subtracted",
                                             samples_ && !matches ? "a fit to " : "", name));
    for (const Warning& warning : warnings)
      data.warnings.push_back({warning.code, name + ": " + warning.message});
  }

 private:
  void load(const std::string& unit) {
    surface_ = saved_reference(options_.reference, unit);
    if (surface_) return;
    if (!options_.y_slopes.empty())
      fail("a reference must be one file, so it cannot go with --y-slopes");
    const SlopeData& read = samples_.emplace(
        naming_file(options_.reference, [&] { return read_one(options_.reference, options_); }));
    if (read.unit != unit) fail("it is in {} and the reference is in {}", unit, read.unit);
  }

  const Reconstruction& fitted() {
    if (surface_) return *surface_;
    const Slopes slopes = samples_ ? samples_->view() : Slopes{};
    return surface_.emplace(naming_file(options_.reference, [&] { return fit(slopes); }));
  }

  ReadOptions options_;
  std::optional<SlopeData> samples_;
  std::optional<Reconstruction> surface_;
};

}  // namespace

SlopeData read_slopes(const std::filesystem::path& path, const ReadOptions& options) {
  return naming_file(path, [&] {
    Reference reference(options);
    const auto read = [&](const std::filesystem::path& file, const ReadOptions& own) {
      SlopeData data = read_one(file, own);
      reference.subtract_from(data);
      return data;
    };
    std::optional<SlopeData> listed = read_listed_tiles(path, options, read);
    return listed ? std::move(*listed) : read(path, options);
  });
}

}  // namespace sagfit
