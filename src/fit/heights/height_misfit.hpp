#pragma once

#include <optional>
#include <span>

#include "fit/select/model.hpp"

namespace sagfit::detail {

// What the misfit between known heights and a fit of the slopes alone tells.

/// Of the sag: exact data disagree by the spline's own error.
inline constexpr double kNegligibleMisfit = 1e-6;

inline double height_at(const Bicubic& spline, Vec3 point) {
  return spline.height({point.x, point.y});
}

/// Of a slope of weight 1, as heights are weighed against it.
double slope_variance(const Model& model);

/// For measured heights that come without one.
double estimated_sigma(std::span<const Vec3> heights, const Model& model,
                       std::optional<Axis> free_axis);

/// `heights_disagree`, with the tilt or the scale of the slopes that would explain it.
Warning disagreement(std::span<const Vec3> points, const Bicubic& free, double misfit_rms);

}  // namespace sagfit::detail
