#pragma once

#include "fit/heights/known_heights.hpp"
#include "fit/select/model.hpp"
#include "surface/node_grid.hpp"

namespace sagfit::detail {

/// Along each side: a prime number of steps, so that the nodes miss the knots.
inline constexpr std::size_t kVarianceNodes = 32;

/// What the spline's own error adds to the variance of a height, relative to the known ones. Empty
/// if that is nothing beside the error that noise gives the heights.
NodeGrid own_variance(const Model& model, const Aperture& aperture, const KnownHeights& known);

}  // namespace sagfit::detail
