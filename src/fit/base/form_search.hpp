#pragma once

#include "fit/base/base_regression.hpp"

namespace sagfit::detail {

/// What a base adds to a score on this many equations: Schwarz's cost for each parameter, corrected
/// for few equations, and the cost of being less sure between the samples than at them.
double cost_of(const BaseShape& shape, double equations);

/// The bases that are worth a trial beside the spline, the likeliest first: the best form by
/// itself, the best with the nominal, and plainer ones for detail that no form holds.
std::vector<BaseShape> candidate_bases(BaseRegression& regression, bool has_nominal);

}  // namespace sagfit::detail
