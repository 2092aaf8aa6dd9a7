#pragma once

#include "sagfit/analysis.hpp"

namespace sagfit::detail {

/// With `on_part`, the same options with the clear aperture where the alignment finds the part.
AnalysisOptions with_aperture_on_part(const Reconstruction& result, AnalysisOptions options);

}  // namespace sagfit::detail
