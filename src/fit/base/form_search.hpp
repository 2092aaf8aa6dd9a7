#pragma once

#include "fit/base/base_regression.hpp"

namespace sagfit::detail {

/// The bases that are worth a trial on held-out samples, the likeliest first: the best form by
/// Schwarz's criterion, the best with the nominal, and plainer ones for detail that no form holds.
std::vector<BaseShape> candidate_bases(BaseRegression& regression, bool has_nominal);

}  // namespace sagfit::detail
