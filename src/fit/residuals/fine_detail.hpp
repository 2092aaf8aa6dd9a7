#pragma once

#include "fit/samples/samples.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// Whether the residuals hold a surface's detail at the scale of the sample spacing, which is too
/// fine for averages in bins to show.
bool has_fine_detail(const SampleSet& samples, std::size_t usable, const Bicubic& spline);

}  // namespace sagfit::detail
