#pragma once

#include "sagfit/shape.hpp"

namespace sagfit::detail {

void check_prescription(const Prescription& shape);

/// Height and slopes; second derivatives are left at 0.
SurfacePoint evaluate(const Prescription& shape, double x, double y);

}  // namespace sagfit::detail
