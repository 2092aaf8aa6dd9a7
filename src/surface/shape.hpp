#pragma once

#include "sagfit/shape.hpp"

namespace sagfit::detail {

void check_prescription(const Prescription& shape);

/// Whether it is no more than a conic of revolution, even asphere terms and an XY polynomial.
inline bool is_conic_with_powers(const Prescription& shape) {
  return !shape.along_y && !shape.forbes && !shape.ellipse;
}

/// Height and slopes; second derivatives are left at 0.
SurfacePoint evaluate(const Prescription& shape, double x, double y);

}  // namespace sagfit::detail
