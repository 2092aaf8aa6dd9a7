#pragma once

#include "fit/samples/samples.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The share of the residuals' variance that is a surface's detail at the scale of the sample
/// spacing, which is too fine for averages in bins to show. 0 unless it is significant.
double fine_detail_share(const SampleSet& samples, std::size_t usable, const Bicubic& spline);

}  // namespace sagfit::detail
