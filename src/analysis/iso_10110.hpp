#pragma once

#include "analysis/figure/error_bars.hpp"
#include "analysis/nominal/placed_nominal.hpp"
#include "analysis/tolerances.hpp"

namespace sagfit::detail {

/// Also adds each figure to `estimates`.
Iso10110 measure_iso_10110(const Part& part, const PlacedNominal& nominal, const ErrorBars& bars,
                           Estimates& estimates);

}  // namespace sagfit::detail
