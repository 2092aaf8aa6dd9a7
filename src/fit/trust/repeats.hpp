#pragma once

#include <optional>

#include "fit/select/model.hpp"

namespace sagfit::detail {

/// If samples at the same places differ by more than the noise, the share of the places that have
/// several. The model's residuals must have been measured.
std::optional<double> find_disagreeing_repeats(const Problem& problem, const Model& model);

}  // namespace sagfit::detail
