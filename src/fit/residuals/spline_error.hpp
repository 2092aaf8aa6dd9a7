#pragma once

#include "fit/samples/problem.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

// A cubic spline misses a surface in proportion to the fourth derivative, which shows in the jumps
// of its own third derivative from span to span.

/// About the largest error of the heights near a point, for samples this far apart.
double own_height_error(const Bicubic& spline, Vec2 point, double spacing);

/// What samples this far apart leave open of a height, where the surface is as sharp as they are
/// close, as at a tip. Next to nothing where it is smooth.
double tip_error(const Bicubic& spline, Vec2 point, double spacing);

/// Whether the surface rises like a cone from a point, by far more than `noise` in its slopes.
bool is_tip(const Bicubic& spline, Vec2 point, double spacing, double noise);

/// The bound below is this far above the usual error, in variance.
inline constexpr double kOfOwnError = 64;

/// A bound on the weighted squares of the residuals that its error leaves at a sample.
double own_slope_error(const Bicubic& spline, const Sample& sample);

/// Weighted sums over the samples.
struct OwnSlopeError {
  /// A bound on the squared residuals that the spline's own error explains.
  double bound = 0;
  /// What it would be if all the surface were like most of it.
  double typical = 0;
  /// The squared wavenumber of the detail that it follows, in radians a span.
  double squared_wavenumber = 0;

  OwnSlopeError() = default;
  OwnSlopeError(const Problem& problem, const Bicubic& spline);
};

}  // namespace sagfit::detail
