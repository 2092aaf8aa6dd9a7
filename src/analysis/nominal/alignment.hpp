#pragma once

#include <span>
#include <string>
#include <vector>

#include "analysis/nominal/placed_nominal.hpp"

namespace sagfit::detail {

/// What any part fixes.
inline const Freedoms kPistonAndTilt = {kShiftZ, kTiltX, kTiltY};

/// The least squares in the nominal's own z, by Gauss and Newton. `size` is the aperture's radius.
/// Points that the nominal does not reach are left out.
PlacedNominal fit_motion(std::span<const FigurePoint> points, const PlacedNominal& start,
                         const Freedoms& free, double size);

/// The rms change of height for a unit of one freedom, beyond what the others can make up for.
double sensitivity(std::span<const FigurePoint> points, const PlacedNominal& nominal,
                   Freedom freedom, const Freedoms& others, double size);

struct Aligned {
  PlacedNominal nominal;
  /// As in Alignment.
  std::vector<std::string> undetermined;
  /// What was fitted, beyond the radii.
  Freedoms free{};
};

/// The rigid-body fit, for a departure that will then have `removal` taken out.
Aligned align(std::span<const FigurePoint> points, const PlacedNominal& start, Removal removal,
              double size);

}  // namespace sagfit::detail
