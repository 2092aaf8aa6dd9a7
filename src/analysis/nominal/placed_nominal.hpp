#pragma once

#include <array>
#include <memory>
#include <span>

#include "analysis/figure/aperture_sampling.hpp"
#include "optics/pose.hpp"

namespace sagfit::detail {

/// The ways in which a nominal can be brought to a part.
enum Freedom : std::size_t {
  kShiftX,
  kShiftY,
  kShiftZ,
  kTiltX,
  kTiltY,
  kTiltZ,
  kCurvature,
  kFreedoms
};
/// A value for each, with the tilts in radians.
using Motion = std::array<double, kFreedoms>;

/// A nominal in the measurement's axes, perhaps with another radius than it was given.
class PlacedNominal {
 public:
  /// A spline has no radius of its own, so it gets that of its best-fit sphere under `points`.
  /// Without a nominal in the options it is a flat.
  PlacedNominal(const AnalysisOptions& options, std::span<const FigurePoint> points);

  PlacedNominal moved(const Motion& step) const;
  /// At the same place, with the radius that it was given.
  PlacedNominal unbent() const;

  const Placement& placement() const { return placement_; }
  double given_curvature() const { return given_.curvature; }
  double curvature() const { return bent_.curvature; }

  /// Whether a point of the part lies over what was measured of the nominal.
  bool covers(const FigurePoint& point) const;
  /// The point with its height above the nominal, along the nominal's own z, and the slopes of
  /// that. NaN where the nominal does not reach. `rates` gets the height's derivatives.
  FigurePoint subtract_from(const FigurePoint& point, Motion* rates = nullptr) const;

 private:
  SurfacePoint own_sag(double x, double y) const;

  Shape shape_;
  std::shared_ptr<const Aperture> aperture_;
  Placement placement_;
  Pose pose_;
  Vec3 tilt_y_axis_;
  // The conic within the shape, before and after a change of radius.
  Prescription given_, bent_;
  Vec2 vertex_;
};

}  // namespace sagfit::detail
