// The same work by ALGLIB.

#include <libalglib/interpolation.h>

#include <algorithm>
#include <array>

#include "measure.hpp"

namespace sagfit::bench {
namespace {

using simulated::Samples;

// ALGLIB has no fit to slopes, so it gets the true heights at the same points.
template <bool Multilevel>
void alglib_heights(State& state) {
  const Samples& samples = samples_of(1000000);
  const auto count = static_cast<alglib::ae_int_t>(samples.size());
  alglib::real_2d_array points;
  points.setlength(count, 3);
  for (alglib::ae_int_t i = 0; i < count; ++i) {
    std::ranges::copy(std::array{samples.x[i], samples.y[i], samples.z[i]}, points[i]);
  }
  const auto report = timed(state, [&] {
    alglib::spline2dbuilder builder;
    alglib::spline2dbuildercreate(1, builder);
    alglib::spline2dbuildersetpoints(builder, points, count);
    alglib::spline2dbuildersetgrid(builder, 65, 65);
    Multilevel ? alglib::spline2dbuildersetalgofastddm(builder, 0, 0)
               : alglib::spline2dbuildersetalgoblocklls(builder, 0);
    alglib::spline2dinterpolant spline;
    alglib::spline2dfitreport outcome;
    alglib::spline2dfit(builder, spline, outcome);
    return outcome;
  });
  state.counters["error"] = report.rmserror;
}

BENCHMARK(alglib_heights<true>)->Name("alglib/fastddm");
BENCHMARK(alglib_heights<false>)->Name("alglib/blocklls");

}  // namespace
}  // namespace sagfit::bench
