#pragma once

#include <vector>

#include "fit/samples/neighbours.hpp"
#include "fit/select/model.hpp"

namespace sagfit::detail {

/// The warnings that the slopes and their residuals call for. Nothing is repaired. The model's
/// residuals must have been measured. Outliers are looked for only if `neighbours` is not null.
std::vector<Warning> diagnose_slopes(const Problem& problem, const Model& model,
                                     const Neighbours* neighbours);

}  // namespace sagfit::detail
