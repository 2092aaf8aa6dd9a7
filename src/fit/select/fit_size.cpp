#include "fit/select/fit_size.hpp"

#include "fit/solve/coarse_levels.hpp"
#include "fit/solve/solver.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {

Stencil stencil_on(const Problem& problem, Spans spans) {
  constexpr double kWithoutSpecks = 0.6;  // of the pixels: a disc fills 0.79
  const Slopes& slopes = problem.samples.slopes;
  const bool repeats = spans == problem.pixels && slopes.wx.empty() && slopes.wy.empty() &&
                       static_cast<double>(problem.usable) > kWithoutSpecks * spans.x * spans.y;
  return repeats ? Stencil::repeating : Stencil::varying;
}

double fit_bytes(Spans spans, Stencil stencil) {
  constexpr double kVectors = 16;       // values a node, in the work vectors of a solve
  constexpr double kMatrixValues = 48;  // the data, and the penalised matrix on each level
  const double nx = spans.x + 3.0, ny = spans.y + 3.0;
  const bool repeats = is_large(spans) && stencil == Stencil::repeating;
  return nx * ny * (kVectors + (repeats ? 0 : kMatrixValues)) * sizeof(double) +
         (is_large(spans) ? 0 : direct_solver_bytes(nx, ny));
}

void check_spans(Spans spans, Stencil stencil) {
  if (spans.x < 1 || spans.y < 1) {
    fail("the spans are {} x {}; each axis needs at least 1", spans.x, spans.y);
  }
  const double bytes = fit_bytes(spans, stencil);
  if (bytes > memory_limit_bytes() ||
      (spans.x + 3.0) * (spans.y + 3.0) > std::numeric_limits<int>::max() / 2.0) {
    fail("{} x {} spans need about {:.3g} GB of memory, and there is {:.3g} GB; use fewer spans",
         spans.x, spans.y, bytes / 1e9, memory_limit_bytes() / 1e9);
  }
}

}  // namespace sagfit::detail
