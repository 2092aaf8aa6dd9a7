#include <cmath>

#include "io/formats/formats.hpp"
#include "io/tables/quantities.hpp"
#include "optics/snell.hpp"
#include "sagfit/io/read.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

Schema slope_schema(const ReadOptions& options) {
  const Roles slopes = {"x", "y", "dzdx", "dzdy"};
  const Roles rays = {"x", "y", "l_in", "m_in", "n_in", "l_out", "m_out", "n_out"};
  Schema schema{.content = "slopes",
                .layouts = {slopes, {"x", "y", "nx", "ny", "nz"}},
                .optional = {"w", "wx", "wy", "sigma", "sigma_x", "sigma_y", "mask"},
                .unnamed = {slopes},
                .layers = {"dzdx", "dzdy"}};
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

void derive_slopes(Table& table, const ReadOptions& options, SlopeData& data) {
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
  for (const Vec2 slope : slopes) {
    data.dzdx.push_back(slope.x);
    data.dzdy.push_back(slope.y);
  }
}

std::vector<double> take_weight(Table& table, const std::string& role) {
  std::vector<double> values = table.take(role);
  const bool is_sigma = role.starts_with("sigma");
  for (size_t row = 0; row < values.size(); ++row) {
    if (values[row] < 0) {
      fail("{}: the {} {} is negative; {} leaves a sample out", table.place(row),
           is_sigma ? "sigma" : "weight", values[row], is_sigma ? "NaN" : "0");
    }
    if (!is_sigma) continue;
    const double weight = 1 / (values[row] * values[row]);
    if (std::isinf(weight)) {
      fail("{}: {} is {}, and it must be positive", table.place(row), role, values[row]);
    }
    values[row] = weight;
  }
  return values;
}

void take_weights(Table& table, SlopeData& data) {
  std::string chosen;
  for (const Roles& pair :
       {Roles{"w", "w"}, {"wx", "wy"}, {"sigma", "sigma"}, {"sigma_x", "sigma_y"}}) {
    if (!table.has(pair[0]) && !table.has(pair[1])) continue;
    const size_t present = table.has(pair[0]) ? 0 : 1;
    if (!chosen.empty()) {
      fail("both {0} and {1} give weights; leave one out with --columns {1}=", chosen,
           pair[present]);
    }
    if (!table.has(pair[1 - present])) {
      fail("it has {0} and no {1}; give both, or leave it out with --columns {0}=", pair[present],
           pair[1 - present]);
    }
    chosen = pair[0];
    data.wx = take_weight(table, pair[0]);
    data.wy = pair[0] == pair[1] ? data.wx : take_weight(table, pair[1]);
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
    warnings.push_back(
        {"implausible_slopes",
         fmt::format("{} of {} samples are steeper than 87 degrees, such as {}; give --slope-unit "
                     "if the slopes have a unit, or --no-data if that marks no data",
                     steep, count, example)});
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
  warnings.push_back(
      {"zero_filled", fmt::format("both slopes are exactly 0 in {} samples, corners included, and "
                                  "were fitted as flat; if 0 means no data, give --no-data 0",
                                  zeros)});
}

}  // namespace

SlopeData read_slopes(const std::filesystem::path& path, const ReadOptions& options) {
  return naming_file(path, [&] {
    Table table = load_table(path, slope_schema(options), options);
    apply_mask(table,
               {"dzdx", "dzdy", "nx", "l_in", "w", "wx", "wy", "sigma", "sigma_x", "sigma_y"});
    SlopeData data{.unit = settle_lengths(table, {"x", "y"}, options)};
    if (options.interface && !table.has("l_in")) {
      table.warnings.push_back(
          {"option_ignored", "--index and --mirror are for tables of rays, and this is none"});
    }
    if (table.has("dzdx")) {
      settle_slopes(table, {"dzdx", "dzdy"}, options);
      data.dzdx = table.take("dzdx");
      data.dzdy = table.take("dzdy");
    } else {
      derive_slopes(table, options, data);
    }
    // A missing sample may have any weight.
    for (const char* role : {"sigma", "sigma_x", "sigma_y"}) {
      for (size_t i = 0; table.has(role) && i < data.dzdx.size(); ++i) {
        if (std::isnan(data.dzdx[i]) && std::isnan(data.dzdy[i])) table[role][i] = kNan;
      }
    }
    take_weights(table, data);
    data.x = table.take("x");
    data.y = table.take("y");
    check_fill_values(data, table.warnings);
    data.warnings = std::move(table.warnings);
    return data;
  });
}

}  // namespace sagfit
