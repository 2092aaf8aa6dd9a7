#pragma once

#include "sagfit/shape.hpp"

namespace sagfit::detail {

/// The height that Forbes's terms add to a conic at a squared radius, and its derivative by that.
Vec2 forbes_sag(const ForbesTerms& terms, double curvature, double conic, double r2);

}  // namespace sagfit::detail
