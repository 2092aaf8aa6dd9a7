#include <array>

#include "bindings.hpp"
#include "io/fit_options.hpp"

namespace sagfit::python {
namespace {

using Box = std::array<double, 4>;
using Pair = std::array<int, 2>;

Slopes slopes_in(const nb::tuple& arrays) {
  return {view_of(arrays[0]), view_of(arrays[1]), view_of(arrays[2]),
          view_of(arrays[3]), view_of(arrays[4]), view_of(arrays[5])};
}

template <class Plain>
void take_option(nb::handle given, Plain& value) {
  value = nb::cast<Plain>(given);
}

void take_option(nb::handle given, std::optional<Spans>& spans) {
  const auto [x, y] = nb::cast<Pair>(given);
  spans = {x, y};
}

void take_option(nb::handle given, std::optional<Domain>& domain) {
  const auto [x_min, x_max, y_min, y_max] = nb::cast<Box>(given);
  domain = {x_min, x_max, y_min, y_max};
}

void take_option(nb::handle given, std::vector<Vec3>& pins) {
  pins = vectors_in(nb::cast<Input>(given));
}

void take_option(nb::handle given, Heights& heights) {
  heights = {view_of(given[0]), view_of(given[1]), view_of(given[2]), view_of(given[3])};
}

void take_option(nb::handle given, std::optional<Shape>& nominal) {
  nominal = shape_in(given);
}

// The numbers, and then the names.
Labels labels_in(nb::handle given) {
  using Numbers = nb::ndarray<const int, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
  return {view(nb::cast<Numbers>(given[0], false)), nb::cast<std::vector<std::string>>(given[1])};
}

void take_option(nb::handle given, Labels& labels) {
  labels = labels_in(given);
}

nb::object search_of(const Search& search) {
  if (search.stop.empty()) return nb::none();
  nb::list trials;
  for (const SpanTrial& trial : search.trials) {
    nb::list smoothings;
    for (const SmoothingTrial& t : trial.smoothings)
      smoothings.append(nb::make_tuple(t.smoothing, t.slope_residual_rms, t.effective_parameters));
    trials.append(nb::make_tuple(nb::make_tuple(trial.spans.x, trial.spans.y), trial.score,
                                 smoothings, trial.stop));
  }
  return nb::make_tuple(trials, search.chosen, search.stop);
}

void bind_aperture(nb::module_& module) {
  nb::class_<Aperture>(module, "Aperture")
      .def("__init__",
           [](Aperture* self, Box box, const Input& outline, int columns, const nb::bytes& gaps) {
             std::vector<Vec2> points;
             for (std::size_t i = 0; i + 1 < outline.size(); i += 2)
               points.push_back({outline(i), outline(i + 1)});
             new (self) Aperture({box[0], box[1], box[2], box[3]}, std::move(points), columns,
                                 {gaps.c_str(), gaps.c_str() + gaps.size()});
           })
      .def("parts",
           [](const Aperture& self) {
             const Domain& box = self.domain();
             return nb::make_tuple(
                 Box{box.x_min, box.x_max, box.y_min, box.y_max},
                 to_numpy(std::vector(self.outline().begin(), self.outline().end())),
                 self.gap_columns(), nb::bytes(self.gaps().data(), self.gaps().size()));
           })
      .def("contains", [](const Aperture& self, const Input& x, const Input& y) {
        detail::require_length("y", y.size(), x.size());
        std::vector<double> inside(x.size());
        for (std::size_t i = 0; i < x.size(); ++i) inside[i] = self.contains(x(i), y(i)) ? 1 : 0;
        return to_numpy(std::move(inside));
      });
}

void bind_reconstruction(nb::module_& module) {
  using Self = const Reconstruction&;
  nb::class_<Reconstruction>(module, "Reconstruction")
      .def(
          "__init__",
          [](Reconstruction* self, const Surface& surface, const std::string& unit,
             const std::optional<Aperture>& aperture) {
            if (aperture && aperture->domain() != surface.domain())
              detail::fail("the aperture belongs to another domain than the surface");
            new (self) Reconstruction{surface, aperture.value_or(Aperture(surface.domain())), unit};
          },
          nb::arg(), nb::arg(), nb::arg().none())
      .def("surface", [](Self self) { return self.surface; })
      .def("piece", piece_of)
      .def("unit", [](Self self) { return self.unit; })
      .def("summary", [](Self self) { return summary_as_dict(self.summary); })
      .def("warnings", [](Self self) { return to_list(self.summary.warnings); })
      .def("robust_weights", [](Self self) { return to_numpy(self.robust_weights); })
      .def("sigma",
           [](Self self, const Input& x, const Input& y) {
             return to_numpy(without_gil([&] { return self.uncertainty.sigma(view(x), view(y)); }));
           })
      .def("aperture", [](Self self) { return self.aperture; })
      .def("residuals", [](Self self, const nb::tuple& arrays) {
        const Slopes slopes = slopes_in(arrays);
        SlopeResiduals r = without_gil([&] { return slope_residuals(self, slopes); });
        return nb::make_tuple(to_numpy(std::move(r.dzdx)), to_numpy(std::move(r.dzdy)),
                              to_numpy(std::move(r.weight)));
      });
}

void bind_accumulator(nb::module_& module) {
  nb::class_<Accumulator>(module, "Accumulator")
      .def("__init__",
           [](Accumulator* self, Box box, Pair spans) {
             new (self) Accumulator({box[0], box[1], box[2], box[3]}, {spans[0], spans[1]});
           })
      .def(nb::init<const Accumulator&>())
      .def("add",
           [](Accumulator& self, const nb::tuple& arrays, int threads) {
             const Slopes slopes = slopes_in(arrays);
             without_gil([&] { self.add(slopes, threads); });
           })
      .def("merge", &Accumulator::merge, WithoutGil())
      .def("samples", &Accumulator::samples)
      .def("serialise",
           [](const Accumulator& self) {
             const std::string bytes = self.serialise();
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def_static("deserialise",
                  [](const nb::bytes& bytes) {
                    return Accumulator::deserialise({bytes.c_str(), bytes.size()});
                  })
      .def("solve", [](const Accumulator& self, const nb::dict& given) {
        const FitOptions options = fit_options(given);
        return without_gil([&] { return self.solve(options); });
      });
}

}  // namespace

nb::dict summary_as_dict(const FitSummary& s) {
  nb::list pins;
  for (const Vec3 pin : s.pins) pins.append(nb::make_tuple(pin.x, pin.y, pin.z));
  nb::dict summary;
  summary["samples"] = s.samples;
  summary["samples_skipped"] = s.samples_skipped;
  summary["samples_rejected"] = s.samples_rejected;
  summary["heights"] = s.heights;
  summary["spans"] = nb::make_tuple(s.spans.x, s.spans.y);
  summary["smoothing"] = s.smoothing;
  summary["robust"] = s.robust;
  summary["domain"] =
      nb::make_tuple(s.domain.x_min, s.domain.x_max, s.domain.y_min, s.domain.y_max);
  summary["pins"] = nb::tuple(pins);
  summary["slope_residual_rms"] = s.slope_residual_rms;
  summary["slope_noise"] = s.slope_noise;
  summary["slope_noise_length"] = s.slope_noise_length;
  summary["height_residual_rms"] = s.height_residual_rms;
  summary["effective_parameters"] = s.effective_parameters;
  summary["seconds"] = s.seconds;
  summary["read_as"] = read_as_tuple(s.read_as);
  summary["cutoff_wavelength"] = s.cutoff_wavelength;
  summary["lenslet"] = s.lenslet;
  if (const auto& rays = s.rays)
    summary["rays"] =
        nb::make_tuple(rays->landing_error_rms, rays->power_per_distance, rays->rms_per_distance);
  summary["search"] = search_of(s.search);
  if (const auto& b = s.base) {
    summary["base"] = nb::make_tuple(b->description, b->is_nominal, b->radius, b->conic,
                                     nb::make_tuple(b->vertex.x, b->vertex.y), b->radial_terms,
                                     b->degree, b->held_out_rms, b->held_out_rms_without);
  }
  if (const auto& noise = s.uneven_noise)
    summary["uneven_noise"] = nb::make_tuple(noise->description, noise->axis_ratio,
                                             noise->place_ratio, noise->tail_degrees);
  if (const auto& landing = s.landing)
    summary["landing"] =
        nb::make_tuple(landing->at_targets, landing->between_targets, landing->tolerance);
  nb::list tiles;
  for (const Tile& t : s.tiles) {
    tiles.append(nb::make_tuple(to_str(t.name), t.samples, nb::make_tuple(t.tilt.x, t.tilt.y),
                                t.slope_residual_rms, nb::make_tuple(t.centre.x, t.centre.y)));
  }
  summary["tiles"] = tiles;
  nb::list pieces;
  for (const Piece& p : s.pieces)
    pieces.append(
        nb::make_tuple(p.samples, p.area, nb::make_tuple(p.centre.x, p.centre.y), to_str(p.name)));
  summary["pieces"] = pieces;
  if (!s.frame.empty()) summary["frame"] = to_str(s.frame);
  if (const auto& spread = s.repeatability)
    summary["repeatability"] = nb::make_tuple(spread->frames, spread->rms);
  summary["height_noise"] = s.height_noise;
  return summary;
}

FitOptions fit_options(const nb::dict& options) {
  FitOptions result{.threads = item<int>(options, "threads")};
  detail::for_each_fit_option(result, [&](const char* name, auto& member) {
    // A plan that an earlier release pickled lacks some keys.
    if (options.contains(name) && !options[name].is_none()) take_option(options[name], member);
  });
  // Lets Ctrl-C stop a long fit between its stages.
  result.progress = [](std::string_view) {
    const nb::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  };
  return result;
}

void bind_fit(nb::module_& module) {
  bind_aperture(module);
  bind_reconstruction(module);
  bind_accumulator(module);
  module.def("fit", [](const nb::tuple& arrays, const nb::dict& given) {
    const Slopes slopes = slopes_in(arrays);
    const FitOptions options = fit_options(given);
    return without_gil([&] { return fit(slopes, options); });
  });
  module.def("fit_heights", [](const nb::tuple& arrays, const nb::dict& given) {
    Heights heights;
    take_option(arrays, heights);
    const FitOptions options = fit_options(given);
    return without_gil([&] { return fit_heights(heights, options); });
  });
  module.def("fit_frames",
             [](const nb::tuple& arrays, nb::handle of, const nb::dict& given, bool is_averaged) {
               const Slopes slopes = slopes_in(arrays);
               const Labels frames = labels_in(of);
               const FitOptions options = fit_options(given);
               return without_gil([&] {
                 return is_averaged ? std::vector{average_frames(slopes, frames, options)}
                                    : fit_frames(slopes, frames, options);
               });
             });
  nb::class_<Plan>(module, "Plan")
      .def("__init__",
           [](Plan* self, const nb::tuple& arrays, const nb::dict& given) {
             const Slopes slopes = slopes_in(arrays);
             const FitOptions options = fit_options(given);
             without_gil([&] { new (self) Plan(slopes, options); });
           })
      .def(
          "fit",
          [](const Plan& self, const Input& dzdx, const Input& dzdy) {
            return self.fit(view(dzdx), view(dzdy));
          },
          WithoutGil())
      .def(
          "coefficients",
          [](const Plan& self, const Input& dzdx, const Input& dzdy, const Output& values) {
            self.coefficients(view(dzdx), view(dzdy), {values.data(), values.size()});
          },
          WithoutGil())
      .def("knots_x", [](const Plan& self) { return to_numpy(self.knots_x()); })
      .def("knots_y", [](const Plan& self) { return to_numpy(self.knots_y()); });
}

}  // namespace sagfit::python
