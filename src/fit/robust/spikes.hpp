#pragma once

#include <vector>

#include "fit/samples/neighbours.hpp"
#include "fit/select/model.hpp"

namespace sagfit::detail {

/// Wild samples that leave no residual, because the spline bent to meet them. At the rim it can:
/// nothing beyond holds it back. Gives a few of the worst. `weights` are the robust ones, if any.
std::vector<std::size_t> absorbed_spikes(const Problem& problem, const Model& model,
                                         const Neighbours& neighbours,
                                         std::span<const double> weights = {});

}  // namespace sagfit::detail
