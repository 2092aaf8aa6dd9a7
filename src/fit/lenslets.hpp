#pragma once

#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The mean gradient over a square of this width round a point.
Vec2 mean_gradient(const Bicubic& spline, Vec2 centre, double width);

/// A fit of slopes that are such means, for options with a lenslet.
Reconstruction fit_lenslet_means(const Slopes& slopes, const FitOptions& options);

}  // namespace sagfit::detail
