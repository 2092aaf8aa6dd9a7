#pragma once

#include <span>
#include <vector>

#include "sagfit/geometry.hpp"

namespace sagfit::detail {

/// A sixth of the samples can be missed without changing what kind of fit suits the rest.
inline constexpr int kFolds = 6;
/// Of a point that is never held out.
inline constexpr int kNoFold = -1;

/// Deals the points into folds for cross-validation, a whole ring at a time. On a round part the
/// points of a ring repeat one measurement, so one of them is no test of a fit to the others.
/// The outermost ring is in no fold, since a fit is not asked to reach beyond its data.
std::vector<int> deal_folds(std::span<const Vec2> points, Vec2 axis);

Vec2 centroid(std::span<const Vec2> points);

}  // namespace sagfit::detail
