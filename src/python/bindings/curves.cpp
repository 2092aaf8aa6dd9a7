#include <array>
#include "bindings.hpp"

namespace sagfit::python {
namespace {

using Doubles = std::vector<double>;

Spacing spacing_named(nb::handle name) {
  return choice<Spacing>(name, {"uniform", "centripetal", "chord"});
}

void bind_curve_class(nb::module_& module) {
  nb::class_<Curve>(module, "Curve")
      .def(nb::init<int, Doubles, Doubles, int>())
      .def("degree", &Curve::degree)
      .def("dimension", &Curve::dimension)
      .def("knots", [](const Curve& curve) { return to_numpy(curve.knots()); })
      .def("control_points", [](const Curve& curve) { return to_numpy(curve.control_points()); })
      .def("evaluate",
           [](const Curve& curve, const Input& t, int derivative) {
             return to_numpy(without_gil([&] { return curve.evaluate(view(t), derivative); }));
           })
      .def("insert_knot", &Curve::insert_knot)
      .def("bezier_segments", [](const Curve& curve) {
        nb::list list;
        for (const BezierSegment& segment : curve.bezier_segments()) {
          list.append(nb::make_tuple(segment.start, segment.end, to_numpy(segment.points)));
        }
        return list;
      });
}

nb::dict profile_of(const Input& x, const Input& dzdx, std::optional<double> smoothing,
                    std::optional<std::array<double, 3>> ellipse, bool robust) {
  ProfileOptions options{.smoothing = smoothing, .robust = robust};
  if (ellipse) options.ellipse = {(*ellipse)[0], (*ellipse)[1], (*ellipse)[2]};
  const Profile profile = without_gil([&] { return fit_profile(view(x), view(dzdx), options); });
  nb::dict result;
  result["curve"] = profile.curve;
  result["z"] = to_numpy(profile.z);
  result["dzdx"] = to_numpy(profile.dzdx);
  result["height_error"] = to_numpy(profile.height_error);
  result["slope_error"] = to_numpy(profile.slope_error);
  result["radius"] = profile.radius;
  result["slope_error_rms"] = profile.slope_error_rms;
  result["height_error_rms"] = profile.height_error_rms;
  result["smoothing"] = profile.smoothing;
  if (const auto& best = profile.ellipse)
    result["ellipse"] = nb::make_tuple(best->p, best->q, best->angle);
  result["given_ellipse_slope_rms"] = profile.given_ellipse_slope_rms;
  result["samples_rejected"] = profile.samples_rejected;
  result["warnings"] = to_list(profile.warnings);
  return result;
}

}  // namespace

Ends ends_named(nb::handle name) {
  return choice<Ends>(name, {"natural", "tangent", "bessel", "not_a_knot", "repeated", "closed"});
}

void bind_curves(nb::module_& module) {
  bind_curve_class(module);
  module.def("interpolate_curve", [](const Input& points, int dimension, nb::handle spacing,
                                     nb::handle ends, const Doubles& start, const Doubles& end) {
    const CurveOptions options{spacing_named(spacing), ends_named(ends), start, end};
    return without_gil([&] { return interpolate_curve(view(points), dimension, options); });
  });
  module.def("iterate_quadratic", [](const Input& points, int dimension, nb::handle spacing,
                                     double tolerance, int max_passes) {
    const IterationOptions options{spacing_named(spacing), tolerance, max_passes};
    const auto result =
        without_gil([&] { return iterate_quadratic(view(points), dimension, options); });
    return nb::make_tuple(result.curve, to_numpy(result.parameters), to_numpy(result.errors),
                          result.converged);
  });
  module.def("fit_profile", profile_of, nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(),
             nb::arg());
}

}  // namespace sagfit::python
