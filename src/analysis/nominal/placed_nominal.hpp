#pragma once

#include <array>
#include <memory>
#include <span>

#include <vector>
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
  kCurvatureY,
  kFreedoms
};
using Freedoms = std::vector<Freedom>;
/// A value for each, with the tilts in radians.
using Motion = std::array<double, kFreedoms>;

/// A nominal in the measurement's axes, perhaps with another radius than it was given.
class PlacedNominal {
 public:
  /// A spline has no radius of its own, so it gets that of its best sphere or cylinder under
  /// `points`. Without a nominal in the options it is a flat.
  PlacedNominal(const AnalysisOptions& options, std::span<const FigurePoint> points);

  PlacedNominal moved(const Motion& step) const;
  /// At the same place, with the radius that it was given.
  PlacedNominal unbent() const;

  /// Turned about an axis along z. A round nominal keeps its own turn.
  PlacedNominal turned_about(Vec2 axis, double degrees, bool is_round) const;

  const Placement& placement() const { return placement_; }
  const Pose& pose() const { return pose_; }
  /// The curvatures that can be refitted: one of a round nominal or a cylinder, and else two.
  const Freedoms& radii() const { return radii_; }
  /// Those with piston and the two tilts.
  Freedoms pose_and_radii() const;
  double given_curvature(Freedom which) const { return curvature_of(given_, which); }
  double curvature(Freedom which) const { return curvature_of(bent_, which); }
  /// The mean of those along x and y.
  double mean_curvature() const;

  /// Whether a point of the part lies over what was measured of the nominal.
  bool covers(const FigurePoint& point) const;
  /// The point with its height above the nominal, along the nominal's own z, and the slopes of
  /// that. NaN where the nominal does not reach. `rates` gets the height's derivatives.
  FigurePoint subtract_from(const FigurePoint& point, Motion* rates = nullptr) const;

 private:
  static double curvature_of(const Prescription& shape, Freedom which) {
    return which == kCurvatureY && shape.along_y ? shape.along_y->curvature : shape.curvature;
  }
  void take_form(Prescription form);
  void take_form_of(const Surface& spline, const Figure& own);
  void place(const Placement& placement);
  SurfacePoint own_sag(double x, double y) const;
  Vec2 curvature_rates(double x, double y) const;

  Shape shape_;
  std::shared_ptr<const Aperture> aperture_;
  Placement placement_;
  Pose pose_;
  Vec3 tilt_y_axis_;
  // The conic within the shape, before and after a change of radius.
  Prescription given_, bent_;
  Vec2 vertex_;
  Freedoms radii_{kCurvature};
};

}  // namespace sagfit::detail
