#pragma once

#include "fit/base/base_regression.hpp"

namespace sagfit::detail {

/// The bases that are worth a trial on held-out samples, the likeliest first: the best form by
/// Schwarz's criterion, the best with the nominal, and plainer ones for detail that no form holds.
/// `noise_excess` is how much more of the noise a term takes up than it would of white noise.
std::vector<BaseShape> candidate_bases(BaseRegression& regression, bool has_nominal,
                                       double noise_excess);

}  // namespace sagfit::detail
