#pragma once

#include "sagfit/shape.hpp"

namespace sagfit::detail {

inline bool is_anamorphic(const Prescription& shape) {
  return shape.along_y || shape.ellipse;
}

/// The section  curvature x^2 + 2 skew x z + (1 + conic) curvature z^2 = 2 z.
struct SectionX {
  double curvature = 0, conic = 0, skew = 0;
};

SectionX section_x(const Prescription& shape);

/// Throws unless the arms are positive and the angle is acute.
void check_ellipse(const Ellipse& ellipse);

/// The height and the slopes of a biconic, a toroid or an ellipse, without the added terms.
SurfacePoint anamorphic_sag(const Prescription& shape, double x, double y);

}  // namespace sagfit::detail
