#include <array>

#include "bindings.hpp"
#include "surface/pieces.hpp"

namespace sagfit::python {
namespace {

// `targets` holds z, dzdx, dzdy, d2zdx2, d2zdxdy and d2zdy2, each empty if it is not wanted.
void evaluate(const Surface& surface, const Input& x, const Input& y,
              const std::array<Output, 6>& targets, bool is_grid, int threads) {
  const SurfaceValues values{view(targets[0]), view(targets[1]), view(targets[2]),
                             view(targets[3]), view(targets[4]), view(targets[5])};
  if (is_grid) {
    surface.evaluate_grid(view(x), view(y), values, threads);
  } else {
    surface.evaluate(view(x), view(y), values, threads);
  }
}

}  // namespace

void bind_surface(nb::module_& module) {
  nb::class_<Surface>(module, "Surface")
      .def(nb::init<std::vector<double>, std::vector<double>, std::vector<double>>())
      .def("knots_x", [](const Surface& surface) { return to_numpy(surface.knots_x()); })
      .def("knots_y", [](const Surface& surface) { return to_numpy(surface.knots_y()); })
      .def("coefficients", [](const Surface& surface) { return to_numpy(surface.coefficients()); })
      .def("has_pieces", [](const Surface& surface) { return detail::is_in_pieces(surface); })
      .def("evaluate", evaluate, WithoutGil())
      .def("section_at_x", &Surface::section_at_x)
      .def("section_at_y", &Surface::section_at_y);
  module.def(
      "interpolate_grid", [](const Input& x, const Input& y, const Input& z, nb::handle name) {
        const Ends ends = ends_named(name);
        return without_gil([&] { return interpolate_grid(view(x), view(y), view(z), ends); });
      });
}

}  // namespace sagfit::python
