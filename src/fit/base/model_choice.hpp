#pragma once

#include "fit/select/span_search.hpp"

namespace sagfit::detail {

/// A base with the spline for what it leaves, if the request allows one and it predicts better.
std::optional<SolvedModel> fit_with_base(const Problem& problem, const ModelRequest& request);

/// That, or else the spline alone.
SolvedModel choose_model(const Problem& problem, const ModelRequest& request);

}  // namespace sagfit::detail
