#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sagfit/curve.hpp"
#include "sagfit/error.hpp"
#include "sagfit/shape.hpp"

namespace sagfit {

struct ProfileOptions {
  /// Dimensionless; 0 follows every slope. Without a value it is chosen from the data.
  std::optional<double> smoothing = 0.0;
  /// The errors are then about the best ellipse with its longer distance, and not about a circle.
  std::optional<Ellipse> ellipse{};
  /// Leaves out slopes that stand far from their neighbours.
  bool robust = false;
};

/// Heights along one line. Arrays are at the input's positions, in its order.
struct Profile {
  /// The height as a function of x, zero at the centre of the scan.
  Curve curve;
  std::vector<double> z{}, dzdx{};
  /// What is left after removing the best circle or ellipse; zero height at the centre too.
  std::vector<double> height_error{}, slope_error{};
  /// Of the circle that best fits the slopes: positive if it opens towards +z, infinite if flat.
  double radius = 0;
  double slope_error_rms = 0, height_error_rms = 0;
  double smoothing = 0;
  std::vector<Warning> warnings{};
  /// The best ellipse, if one was given, and the rms slope error about the given one.
  std::optional<Ellipse> ellipse{};
  std::optional<double> given_ellipse_slope_rms{};
  std::size_t samples_rejected = 0;
};

/// Integrates a slope scan, in any order and at any spacing. NaN is a missing value.
Profile fit_profile(std::span<const double> x, std::span<const double> dzdx,
                    const ProfileOptions& options = {});

}  // namespace sagfit
