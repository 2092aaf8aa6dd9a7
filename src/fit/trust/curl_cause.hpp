#pragma once

#include <string>

#include "fit/samples/problem.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

struct CurlCause {
  /// Whether a mistake with the axes explains much of the residual, and more than chance could.
  bool is_found;
  /// Which one; or that none would, or that it could not be tested.
  std::string sentence;
};

/// Tries the usual mistakes with axes on a subset of the samples, to which `fitted` was fitted.
CurlCause explain_curl(const Problem& problem, const Bicubic& fitted);

}  // namespace sagfit::detail
