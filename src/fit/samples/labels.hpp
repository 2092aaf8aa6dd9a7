#pragma once

#include <string>
#include <vector>

#include "sagfit/fit.hpp"

namespace sagfit::detail {

/// Checks the labels of that many samples, and gives a name for each number. `kind` is for
/// messages: "tiles".
std::vector<std::string> checked_names(const Labels& labels, std::size_t samples, const char* kind,
                                       std::size_t most);

}  // namespace sagfit::detail
