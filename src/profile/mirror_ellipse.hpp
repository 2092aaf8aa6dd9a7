#pragma once

#include <span>

#include "sagfit/shape.hpp"

namespace sagfit::detail {

/// An ellipse as it lies in a scan: about `centre`, with a tilt, and perhaps upside down.
struct MirrorEllipse {
  Ellipse ellipse;
  double centre = 0, sign = 1, tilt = 0;

  double height(double x) const;
  double slope(double x) const;

  /// The given one, whichever way round and up it suits the slopes best.
  static MirrorEllipse as_given(const Ellipse& given, double middle, std::span<const double> x,
                                std::span<const double> slopes);
  /// With the angle and the shorter distance refitted. A scan hardly shows the longer one.
  MirrorEllipse refitted(std::span<const double> x, std::span<const double> slopes) const;
  double rms_miss(std::span<const double> x, std::span<const double> slopes) const;
};

}  // namespace sagfit::detail
