#pragma once

#include "fit/samples/problem.hpp"

namespace sagfit::detail {

// Weights on the penalty that a chosen smoothing does not go below.

/// For one span a pixel. Slopes at the knots make a spline overshoot short waves, by the fourth
/// power of their wavenumber. The penalty shrinks them by that same power, and this weight makes
/// the two cancel.
double pixel_floor(const Problem& problem, Spans spans);

/// Keeps a large system quick to solve, at a cost below the spline's own error. 0 for a small one.
double large_system_floor(const Problem& problem, Spans spans);

}  // namespace sagfit::detail
