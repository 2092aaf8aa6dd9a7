#pragma once

#include <vector>

#include "fit/samples/footprint.hpp"

namespace sagfit::detail {

/// The pins and measured heights of a fit.
struct KnownHeights {
  std::vector<Vec3> pins, measured;
  std::vector<double> sigmas;  ///< of the measured heights; empty if not given
  bool is_default_pin = false;

  /// Leaves out measured heights that are missing or outside the options' domain.
  explicit KnownHeights(const FitOptions& options);
  /// Checks the pins, and adds the default one if nothing else fixes the piston.
  KnownHeights placed_in(const Domain& domain) const;

  /// The measured heights, and then the pins.
  std::vector<Vec3> points() const;
  /// At how many places along an axis there are measured heights.
  std::size_t lines_across(Axis axis, const Domain& domain) const;

  /// `pin_outside_data` and `disconnected`, where they apply.
  std::vector<Warning> warnings_on(const Footprint& footprint) const;
};

}  // namespace sagfit::detail
