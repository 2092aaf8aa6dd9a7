#include <array>
#include <tuple>

#include "bindings.hpp"
#include "support/parallel.hpp"
#include "surface/shape.hpp"

namespace sagfit::python {
namespace {

using std::size_t;
using Triple = std::array<double, 3>;

template <class Value>
Value field(nb::handle object, const char* name) {
  Value value{};
  const nb::object given = object.attr(name);  // try_cast would abort on a missing one
  if (!nb::try_cast(given, value)) {
    throw nb::type_error(fmt::format("{} cannot be {}", name, nb::repr(given).c_str()).c_str());
  }
  return value;
}

Vec3 vector_field(nb::handle object, const char* name) {
  const auto v = field<Triple>(object, name);
  return {v[0], v[1], v[2]};
}

nb::tuple as_tuple(Vec3 v) {
  return nb::make_tuple(v.x, v.y, v.z);
}

Source source_in(nb::handle source) {
  return {choice<Source::Kind>(source.attr("kind"), {"point", "collimated"}),
          vector_field(source, "position"), vector_field(source, "direction"),
          field<double>(source, "index")};
}

// Position, direction and optical path.
constexpr size_t kNumbersPerRay = 7;
template <class Value>
using Column = nb::ndarray<Value, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

void write_row(const TracedRay& traced, double* row) {
  const auto& [p, d] = traced.ray;
  std::tie(row[0], row[1], row[2]) = std::tie(p.x, p.y, p.z);
  std::tie(row[3], row[4], row[5]) = std::tie(d.x, d.y, d.z);
  row[6] = traced.optical_path;
  if (traced.outcome != Outcome::ok) std::fill_n(row, kNumbersPerRay, detail::kNan);
}

// `flags` has three rows: missed, totally reflected, and extrapolated.
void trace(nb::handle system, const Input& positions, const Input& directions, const Output& table,
           const Column<bool>& flags, const Column<std::intptr_t>& elements, int threads) {
  const Tracer tracer(system_in(system));
  const nb::gil_scoped_release release;
  const size_t count = elements.size();
  detail::for_each_slice(
      count, detail::slice_count(count, 2000, threads), [&](size_t, size_t begin, size_t end) {
        constexpr size_t kBlock = 64;  // they stay in the first-level cache
        std::array<Ray, kBlock> rays;
        std::array<TracedRay, kBlock> results;
        for (size_t start = begin; start < end; start += kBlock) {
          const size_t size = std::min(kBlock, end - start);
          const double *p = positions.data() + 3 * start, *d = directions.data() + 3 * start;
          for (size_t k = 0; k < size; ++k, p += 3, d += 3)
            rays[k] = {{p[0], p[1], p[2]}, {d[0], d[1], d[2]}};
          try {
            tracer.trace(std::span(rays).first(size), std::span(results).first(size), 1);
          } catch (const SampleError& error) {
            throw SampleError(start + error.index(), error.cause());
          }
          double* const rows = table.data() + kNumbersPerRay * start;
          bool* const flag = flags.data() + start;
          std::intptr_t* const element = elements.data() + start;
          for (size_t k = 0; k < size; ++k) {
            const TracedRay& traced = results[k];
            write_row(traced, rows + kNumbersPerRay * k);
            flag[k] = traced.outcome == Outcome::miss;
            flag[count + k] = traced.outcome == Outcome::total_internal_reflection;
            flag[2 * count + k] = traced.outcome == Outcome::ok && traced.is_extrapolated;
            element[k] = traced.element;
          }
        }
      });
}

// Each row of `table` is a ray and its landing, or with a mask a point and its error. With a kind
// of RayTarget, a landing has three numbers.
nb::tuple design(nb::handle given, size_t unknown, std::optional<size_t> mask,
                 std::optional<int> kind, const Input& table, const nb::dict& settings) {
  const System system = system_in(given);
  const DesignOptions options = design_options(settings);
  const Design result = without_gil([&] {
    std::vector<LandingTarget> targets;
    std::vector<RayTarget> ray_targets;
    std::vector<LandingError> errors;
    const int width = mask ? 4 : kind ? 9 : 8;
    for (const double* v = table.data(); v < table.data() + table.size(); v += width) {
      if (mask) {
        errors.push_back({{v[0], v[1]}, {v[2], v[3]}});
      } else if (const Ray ray{{v[0], v[1], v[2]}, {v[3], v[4], v[5]}}; kind) {
        ray_targets.push_back({static_cast<RayTarget::Kind>(*kind), ray, {v[6], v[7], v[8]}});
      } else {
        targets.push_back({ray, {v[6], v[7]}});
      }
    }
    if (mask) return design_surface(system, unknown, *mask, errors, options);
    return kind ? design_surface(system, unknown, ray_targets, options)
                : design_surface(system, unknown, targets, options);
  });
  return design_as_tuple(result);
}

nb::tuple measurement_as_tuple(Measurement found) {
  return nb::make_tuple(std::move(found.fit), to_numpy(found.points),
                        to_numpy(found.spot_residuals),
                        to_numpy(std::move(found.residuals.weight)));
}

// Each row of `table` is a ray, its spot, and that one's two weights.
nb::tuple measure_spots(nb::handle given, size_t unknown, const Input& table,
                        const nb::dict& settings) {
  const System system = system_in(given);
  const FitOptions options = fit_options(settings);
  return measurement_as_tuple(without_gil([&] {
    std::vector<Spot> spots;
    spots.reserve(table.size() / 10);
    for (const double* v = table.data(); v < table.data() + table.size(); v += 10)
      spots.push_back({{{v[0], v[1], v[2]}, {v[3], v[4], v[5]}}, {v[6], v[7]}, {v[8], v[9]}});
    return measure_surface(system, unknown, spots, options);
  }));
}

// Each row of `table` is a ray, a point and its weight.
nb::tuple measure_rays(const Input& table, double index_in, double index_out, bool mirror,
                       const nb::dict& settings) {
  const FitOptions options = fit_options(settings);
  return measurement_as_tuple(without_gil([&] {
    std::vector<Sighting> sightings;
    sightings.reserve(table.size() / 10);
    for (const double* v = table.data(); v < table.data() + table.size(); v += 10)
      sightings.push_back({{{v[0], v[1], v[2]}, {v[3], v[4], v[5]}}, {v[6], v[7], v[8]}, v[9]});
    return measure_surface(sightings, {index_in, index_out, mirror}, options);
  }));
}

}  // namespace

Shape shape_in(nb::handle shape) {
  if (nb::hasattr(shape, "_native")) return nb::cast<Surface>(shape.attr("_native"));
  Prescription result{1 / field<double>(shape, "radius"), field<double>(shape, "conic"),
                      field<std::vector<double>>(shape, "asphere")};
  for (const nb::handle term : shape.attr("terms")) {
    result.terms.push_back(
        {nb::cast<int>(term[0]), nb::cast<int>(term[1]), nb::cast<double>(term[2])});
  }
  using List = std::vector<double>;
  const SectionY section{0, field<double>(shape, "conic_y"), field<bool>(shape, "toroid"),
                         field<List>(shape, "terms_y")};
  if (const auto radius = field<std::optional<double>>(shape, "radius_y")) {
    result.along_y.emplace(section).curvature = 1 / *radius;
  } else if (section.conic != 0 || section.is_toroid || !section.even_terms.empty()) {
    throw Error("conic_y, toroid and terms_y need radius_y, which may be inf");
  }
  const ForbesTerms forbes{field<double>(shape, "q_radius"), field<List>(shape, "q_con"),
                           field<List>(shape, "q_bfs")};
  if (!forbes.con.empty() || !forbes.bfs.empty()) result.forbes = forbes;
  if (const auto given = field<std::optional<std::array<double, 3>>>(shape, "ellipse"))
    result.ellipse = {(*given)[0], (*given)[1], (*given)[2]};
  return result;
}

System system_in(nb::handle system) {
  System result{source_in(system.attr("source")), {}, field<std::string>(system, "unit")};
  for (const nb::handle e : system.attr("elements")) {
    result.elements.push_back({shape_in(e.attr("shape")), vector_field(e, "position"),
                               field<std::optional<double>>(e, "index"), field<bool>(e, "mirror"),
                               field<std::optional<double>>(e, "semi_diameter"),
                               field<std::string>(e, "name")});
    result.elements.back().tilt = vector_field(e, "tilt");
    if (const nb::object aperture = e.attr("aperture"); !aperture.is_none())
      result.elements.back().aperture = nb::cast<Aperture>(aperture.attr("_native"));
  }
  return result;
}

nb::object shape_as_object(const Shape& shape) {
  if (const auto* surface = std::get_if<Surface>(&shape)) return nb::cast(*surface);
  const auto& p = std::get<Prescription>(shape);
  nb::list terms;
  for (const Monomial& term : p.terms)
    terms.append(nb::make_tuple(term.x_power, term.y_power, term.coefficient));
  if (detail::is_conic_with_powers(p))
    return nb::make_tuple(1 / p.curvature, p.conic, p.asphere, terms);
  const SectionY y = p.along_y.value_or(SectionY{});
  const ForbesTerms q = p.forbes.value_or(ForbesTerms{});
  return nb::make_tuple(
      1 / p.curvature, p.conic, p.asphere, terms,
      p.along_y ? std::optional(1 / y.curvature) : std::nullopt, y.conic, y.is_toroid, y.even_terms,
      q.radius, q.con, q.bfs,
      p.ellipse ? nb::object(nb::make_tuple(p.ellipse->p, p.ellipse->q, p.ellipse->angle))
                : nb::none());
}

DesignOptions design_options(const nb::dict& settings) {
  const std::span<const double> weights = view_of(settings["weights"]);
  return {item<std::optional<double>>(settings, "tolerance"),
          item<int>(settings, "max_passes"),
          fit_options(settings),
          nullptr,
          {weights.begin(), weights.end()}};
}

nb::tuple design_as_tuple(const Design& design) {
  nb::list passes;
  for (const DesignPass& pass : design.passes)
    passes.append(nb::make_tuple(pass.rms, pass.largest, pass.lost));
  nb::list remarks;
  for (const std::string& remark : design.remarks) remarks.append(remark);
  return nb::make_tuple(design.lens, passes, design.best_pass, to_numpy(design.errors),
                        design.reached, remarks);
}

nb::dict system_as_dict(const System& system) {
  const Source& source = system.source;
  nb::list elements;
  for (const Element& e : system.elements) {
    elements.append(nb::make_tuple(shape_as_object(e.shape), as_tuple(e.position), e.index,
                                   e.mirror, e.semi_diameter, e.name, e.aperture,
                                   as_tuple(e.tilt)));
  }
  nb::dict result;
  result["source"] =
      nb::make_tuple(source.kind == Source::Kind::point ? "point" : "collimated",
                     as_tuple(source.position), as_tuple(source.direction), source.index);
  result["elements"] = elements;
  result["unit"] = system.unit;
  return result;
}

void bind_optics(nb::module_& module) {
  module.def("slopes_from_normals", [](const Input& normals) {
    return to_numpy(without_gil([&] { return slopes_from_normals(vectors_in(normals)); }));
  });
  module.def("slopes_from_rays", [](const Input& incoming, const Input& outgoing, double index_in,
                                    double index_out, bool mirror) {
    return to_numpy(without_gil([&] {
      return slopes_from_rays(vectors_in(incoming), vectors_in(outgoing),
                              {index_in, index_out, mirror});
    }));
  });
  module.def("launch", [](nb::handle given, const Input& a, const Input& b) {
    const Source source = source_in(given);
    std::vector<double> table;
    for (size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
      const auto [p, d] = source.launch(a(i), b(i));
      table.insert(table.end(), {p.x, p.y, p.z, d.x, d.y, d.z});
    }
    return to_numpy(std::move(table));
  });
  module.def("convert_unit", [](nb::handle shape, const std::string& from, const std::string& to) {
    return shape_as_object(convert_unit(shape_in(shape), from, to));
  });
  module.def("trace", trace);
  module.def("extrapolation_warning", [](size_t extrapolated, size_t rays) {
    return to_list({extrapolation_warning(extrapolated, rays)});
  });
  module.def("design", design, nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg(),
             nb::arg());
  module.def("measure", measure_spots);
  module.def("measure_rays", measure_rays);
}

}  // namespace sagfit::python
