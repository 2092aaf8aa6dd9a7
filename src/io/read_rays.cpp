// Tables of rays, alone or with where they should land or were seen.

#include <algorithm>
#include <cmath>
#include <iterator>

#include "io/formats/formats.hpp"
#include "io/read_sightings.hpp"
#include "io/tables/quantities.hpp"
#include "io/tables/unit_names.hpp"
#include "io/tables/weights.hpp"

namespace sagfit {
namespace {

using namespace detail;

// The columns that can launch a ray from this source, each followed by `more`.
Schema ray_schema(const char* content, const Source& source, const Roles& more) {
  const Roles launch = source.kind == Source::Kind::point ? Roles{"l", "m"} : Roles{"x", "y"};
  Schema schema{content,
                {{"x", "y", "l", "m"}, launch},
                {"z", "n"},
                {{"x", "y", "z", "l", "m", "n"}, launch}};
  if (source.kind == Source::Kind::point) schema.unnamed.push_back({"l", "m", "n"});
  for (auto* orders : {&schema.layouts, &schema.unnamed}) {
    for (Roles& roles : *orders) roles.insert(roles.end(), more.begin(), more.end());
  }
  return schema;
}

void check_cosines(const Table& table, std::size_t row, const char* prefix, double l, double m) {
  if (1 - l * l - m * m < 0) {
    fail(
        "{0}: {1}l = {2} and {1}m = {3} are no direction cosines: their squares add to more than 1",
        table.place(row), prefix, l, m);
  }
}

std::vector<Ray> rays_in(Table& table, const Source& source) {
  std::vector<Ray> rays;
  const auto column = [&](const char* role) {
    return table.has(role) ? table[role].data() : nullptr;
  };
  const double *x = column("x"), *y = column("y"), *z = column("z");
  const double *l = column("l"), *m = column("m"), *n = column("n");
  for (std::size_t row = 0; row < table.rows(); ++row) {
    Ray ray{source.position, source.direction};
    if (l != nullptr) {
      const double rest = 1 - l[row] * l[row] - m[row] * m[row];
      if (n == nullptr) check_cosines(table, row, "", l[row], m[row]);
      ray.direction = {l[row], m[row], n != nullptr ? n[row] : std::sqrt(rest)};
    }
    if (x != nullptr && (l != nullptr || z != nullptr)) {
      ray.position = {x[row], y[row], z != nullptr ? z[row] : source.position.z};
    } else if (x != nullptr) {
      ray = source.launch(x[row], y[row]);
    }
    if (ray.direction.x == 0 && ray.direction.y == 0 && ray.direction.z == 0) {
      fail("{}: the direction is a zero vector", table.place(row));
    }
    rays.push_back(ray);
  }
  return rays;
}

enum class Landings { absent, present };

Table load_rays(const std::filesystem::path& path, const Schema& schema, Landings landings,
                const std::string& unit, ReadOptions options) {
  // The flip is the detector's, and not the source's.
  const bool flips_landings = options.flip_y && landings == Landings::present;
  if (flips_landings) options.flip_y = false;
  Table table = load_table(path, schema, options);
  for (const char* role : {"spot_x", "spot_y"}) {
    if (!table.has(role)) continue;
    Column& column = table.columns[role];
    if (options.pixel_size && length_unit(column.unit))
      fail("{} is in {}, so --pixel-size has no pixels to convert", role, column.unit);
    if (!is_pixel_unit(column.unit) && (!column.unit.empty() || !options.pixel_size)) continue;
    if (!options.pixel_size) fail("{} is in pixels; give their size with --pixel-size", role);
    const double size = convert_pixels(column, *options.pixel_size, unit);
    table.note(fmt::format("the spots are in pixels of {:.6g} {}", size, unit));
  }
  convert_lengths(table,
                  {"x", "y", "z", "target_x", "target_y", "target_z", "target_u", "target_v",
                   "error_x", "error_y", "spot_x", "spot_y"},
                  unit);
  require_values(table, {"x", "y", "z", "l", "m", "n"});
  // A landing error's own y is on the last surface too.
  for (const std::string& role : table.has("error_y")
                                     ? Roles{"y", "error_y"}
                                     : Roles{"spot_y", "target_y", "target_v", "target_m"}) {
    if (!flips_landings || !table.has(role)) continue;
    for (double& value : table[role]) value = 0 - value;
    table.note(role + " is negated");
  }
  return table;
}

// 0 where the mask is, or where a value of `measured` is missing.
std::vector<Vec2> row_weights(Table& table, const Roles& measured) {
  apply_mask(table, measured);
  const std::size_t rows = table[measured[0]].size();
  std::vector<Vec2> weights(rows, {1, 1});
  for (const std::string& role : measured) {
    const std::vector<double>& values = table[role];
    for (std::size_t row = 0; row < rows; ++row) {
      if (std::isnan(values[row])) weights[row] = {};
    }
  }
  const AxisWeights given =
      take_weights(table, [&](std::size_t row) { return weights[row].x == 0; });
  for (std::size_t row = 0; row < given.x.size(); ++row)
    weights[row] = given.x[row] > 0 && given.y[row] > 0 ? Vec2{given.x[row], given.y[row]} : Vec2{};
  return weights;
}

// The weight of the mean of the two variances.
double joint_weight(Vec2 weight) {
  return weight.x == weight.y ? weight.x : 2 / (1 / weight.x + 1 / weight.y);
}

Schema with_weights(Schema schema) {
  std::ranges::copy(weight_roles(), std::back_inserter(schema.optional));
  return schema;
}

Schema target_schema(const SystemFile& system) {
  const Source& source = system.system.source;
  Schema schema = with_weights(ray_schema("targets", source, {"target_x", "target_y"}));
  for (const Roles& roles : {Roles{"target_u", "target_v"}, Roles{"target_l", "target_m"}})
    std::ranges::copy(ray_schema("", source, roles).layouts, std::back_inserter(schema.layouts));
  schema.layouts.push_back({"x", "y", "error_x", "error_y"});
  schema.optional.insert(schema.optional.end(), {"target_z", "target_n"});
  schema.advice = {{"spot_x", "For measured spots, use `sagfit measure`"}};
  // With a mask in the system, four bare columns could be either form.
  if (system.mask) schema.unnamed.clear();
  return schema;
}

Roles target_roles(const Table& table) {
  for (Roles roles : {Roles{"target_x", "target_y", "target_z"}, Roles{"target_u", "target_v", ""},
                      Roles{"target_l", "target_m", "target_n"}}) {
    if (!table.has(roles.back())) roles.pop_back();
    if (table.has(roles[0])) return roles;
  }
  return {"error_x", "error_y"};
}

// Without its n, a direction goes on along z as the system's last step does.
Vec3 with_third_cosine(double l, double m, const System& system) {
  const std::vector<Element>& all = system.elements;
  const bool runs_back = all.size() > 1 && all.back().position.z < all[all.size() - 2].position.z;
  return {l, m, (runs_back ? -1 : 1) * std::sqrt(1 - l * l - m * m)};
}

void add_targets(Table& table, const Roles& roles, const std::vector<Ray>& rays,
                 const System& system, TargetData& data) {
  using Kind = RayTarget::Kind;
  const Kind kind = roles[0] == "target_x"   ? Kind::point
                    : roles[0] == "target_u" ? Kind::own_point
                                             : Kind::direction;
  const std::vector<double>&a = table[roles[0]], &b = table[roles[1]];
  const double* third = roles.size() > 2 ? table[roles[2]].data() : nullptr;
  for (std::size_t row = 0; row < rays.size(); ++row) {
    Vec3 wanted{a[row], b[row], third != nullptr ? third[row] : 0};
    if (kind == Kind::direction && third == nullptr) {
      check_cosines(table, row, "target_", a[row], b[row]);
      wanted = with_third_cosine(a[row], b[row], system);
    }
    if (kind == Kind::point) data.targets.push_back({rays[row], {a[row], b[row]}});
    if (kind != Kind::point || third != nullptr)
      data.ray_targets.push_back({kind, rays[row], wanted});
  }
}

}  // namespace

SightingData detail::read_spot_table(const std::filesystem::path& path, const System& system,
                                     const ReadOptions& options) {
  const Roles spot = {"spot_x", "spot_y"};
  Schema schema = with_weights(ray_schema("spots", system.source, spot));
  schema.advice = {{"z1", "Rays with points on a screen need --mirror or --index, and no system"}};
  return naming_file(path, [&] {
    Table table =
        load_rays(path, with_groups(schema, options), Landings::present, system.unit, options);
    const std::vector<Ray> rays = rays_in(table, system.source);
    SightingData data{.unit = system.unit,
                      .warnings = table.warnings,
                      .places = table.places(),
                      .read_as = table.read_as};
    data.take_groups(table);
    const std::vector<Vec2> weights = row_weights(table, spot);
    const std::vector<double> x = table.take("spot_x"), y = table.take("spot_y");
    data.spots.reserve(rays.size());
    for (std::size_t row = 0; row < rays.size(); ++row)
      data.spots.push_back({rays[row], {x[row], y[row]}, weights[row]});
    return data;
  });
}

SightingData detail::read_sightings(const std::filesystem::path& path, const ReadOptions& options) {
  const Roles roles = {"x0", "y0", "z0", "l_in", "m_in", "n_in", "x1", "y1", "z1"};
  const Schema schema{
      .content = "rays",
      .layouts = {roles},
      .optional = weight_roles(),
      .unnamed = {roles},
      .advice = {
          {"spot_x", "Spots on a detector need a system file, and neither --mirror nor --index"}}};
  return naming_file(path, [&] {
    if (options.flip_y || options.pixel_size)
      fail("--flip-y and --pixel-size are for spots on a detector, and it holds points");
    Table table = load_table(path, with_groups(schema, options), options);
    // The first point's unit stands for all, as that of x does elsewhere.
    for (const std::string axis : {"x", "y", "z"}) table.rename(axis + "0", axis);
    SightingData data{.unit = settle_lengths(table, {"x", "y", "z", "x1", "y1", "z1"}, options)};
    for (const std::string axis : {"x", "y", "z"}) table.rename(axis, axis + "0");
    data.warnings = table.warnings;
    data.places = table.places();
    data.read_as = table.read_as;
    data.take_groups(table);
    const std::vector<Vec2> weights = row_weights(table, {"x1", "y1", "z1"});
    std::vector<const double*> columns;
    for (const std::string& role : roles) columns.push_back(table[role].data());
    data.sightings.reserve(weights.size());
    for (std::size_t row = 0; row < weights.size(); ++row) {
      const auto vector = [&](std::size_t k) {
        return Vec3{columns[k][row], columns[k + 1][row], columns[k + 2][row]};
      };
      data.sightings.push_back({{vector(0), vector(3)}, vector(6), joint_weight(weights[row])});
    }
    return data;
  });
}

RayData read_rays(const std::filesystem::path& path, const System& system,
                  const ReadOptions& options) {
  return naming_file(path, [&] {
    Table table = load_rays(path, ray_schema("rays", system.source, {}), Landings::absent,
                            system.unit, options);
    return RayData{rays_in(table, system.source), table.warnings, table.places()};
  });
}

TargetData read_targets(const std::filesystem::path& path, const SystemFile& system,
                        const ReadOptions& options) {
  return naming_file(path, [&] {
    Table table =
        load_rays(path, target_schema(system), Landings::present, system.system.unit, options);
    TargetData data{.warnings = table.warnings, .places = table.places(), .read_as = table.read_as};
    const Roles roles = target_roles(table);
    const bool has_rays = roles[0] != "error_x";
    const std::vector<Ray> rays =
        has_rays ? rays_in(table, system.system.source) : std::vector<Ray>();
    for (const Vec2 weight : row_weights(table, roles))
      data.weights.push_back(joint_weight(weight));
    if (std::ranges::all_of(data.weights, [](double w) { return w == 1; })) data.weights.clear();
    if (has_rays) {
      add_targets(table, roles, rays, system.system, data);
      return data;
    }
    for (std::size_t row = 0; row < table["x"].size(); ++row) {
      data.errors.push_back(
          {{table["x"][row], table["y"][row]}, {table["error_x"][row], table["error_y"][row]}});
    }
    return data;
  });
}

}  // namespace sagfit
