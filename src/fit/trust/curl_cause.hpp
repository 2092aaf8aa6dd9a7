#pragma once

#include <string>

#include "fit/samples/problem.hpp"

namespace sagfit::detail {

/// Tries the usual mistakes with axes on a subset of the samples, and says in words which of them
/// would make the slopes integrable, or that none would.
std::string explain_curl(const Problem& problem);

}  // namespace sagfit::detail
