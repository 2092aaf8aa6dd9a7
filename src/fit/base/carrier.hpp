#pragma once

#include "fit/base/base_regression.hpp"
#include "fit/samples/problem.hpp"
#include "surface/bicubic.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {

/// The bicubic on these spans that follows a base within the outline, and continues it smoothly.
Bicubic carry(const BaseShape& base, const Outline& outline, const Problem& problem, Spans spans);

/// The rms by which a carrier misses its base within the outline, apart from piston.
struct CarryingError {
  double height, slope;
};

CarryingError carrying_error(const Bicubic& carrier, const BaseShape& base, const Outline& outline);

}  // namespace sagfit::detail
