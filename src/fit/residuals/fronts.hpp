#pragma once

#include "fit/samples/neighbours.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// Whether a sample's residual belongs to a step or a crease that is sharper than the spline. Such
/// a residual is a gradient, so it runs on at right angles to itself. Noise and junk do not.
bool lies_on_front(const SampleSet& samples, const Neighbours& neighbours, const Bicubic& spline,
                   std::size_t index);

/// Whether many of the largest residuals do.
bool has_fronts(const SampleSet& samples, std::size_t usable, const Bicubic& spline);

}  // namespace sagfit::detail
