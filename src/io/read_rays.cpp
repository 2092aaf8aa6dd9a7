// Tables of rays, with or without their targets.

#include <cmath>

#include "io/formats/formats.hpp"
#include "io/tables/quantities.hpp"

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
      if (n == nullptr && rest < 0) {
        fail("{}: l = {} and m = {} are no direction cosines: their squares add to more than 1",
             table.place(row), l[row], m[row]);
      }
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

Table load_rays(const std::filesystem::path& path, const Schema& schema, const std::string& unit,
                const ReadOptions& options) {
  Table table = load_table(path, schema, options);
  const Roles lengths = {"x", "y", "z", "target_x", "target_y", "error_x", "error_y"};
  convert_lengths(table, lengths, unit);
  require_values(table, lengths);
  require_values(table, {"l", "m", "n"});
  return table;
}

}  // namespace

RayData read_rays(const std::filesystem::path& path, const System& system,
                  const ReadOptions& options) {
  return naming_file(path, [&] {
    Table table = load_rays(path, ray_schema("rays", system.source, {}), system.unit, options);
    return RayData{rays_in(table, system.source), table.warnings, table.places()};
  });
}

TargetData read_targets(const std::filesystem::path& path, const SystemFile& system,
                        const ReadOptions& options) {
  const Source& source = system.system.source;
  Schema schema = ray_schema("targets", source, {"target_x", "target_y"});
  schema.layouts.push_back({"x", "y", "error_x", "error_y"});
  // With a mask in the system, four bare columns could be either form.
  if (system.mask) schema.unnamed.clear();
  return naming_file(path, [&] {
    Table table = load_rays(path, schema, system.system.unit, options);
    TargetData data{.warnings = table.warnings, .places = table.places(), .read_as = table.read_as};
    if (table.has("target_x")) {
      for (const Ray& ray : rays_in(table, source)) {
        const std::size_t row = data.targets.size();
        data.targets.push_back({ray, {table["target_x"][row], table["target_y"][row]}});
      }
      return data;
    }
    for (std::size_t row = 0; row < table.rows(); ++row) {
      data.errors.push_back(
          {{table["x"][row], table["y"][row]}, {table["error_x"][row], table["error_y"][row]}});
    }
    return data;
  });
}

}  // namespace sagfit
