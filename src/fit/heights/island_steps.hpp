#pragma once

#include <optional>

#include "fit/heights/known_heights.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The piston, from 1, that each coefficient takes, so that each island with a known height has its
/// own. The other islands go with the first of those. Empty if one piston serves all; nothing if
/// the spans are too coarse for steps that stay within the gaps.
std::optional<LabelGrid> island_steps(const KnownHeights& known, const Footprint& footprint,
                                      const SampleSet& samples, const TensorBasis& basis);

/// Adds each coefficient's piston to it.
void add_pistons(Bicubic& spline, const LabelGrid& steps, std::span<const double> pistons);

}  // namespace sagfit::detail
