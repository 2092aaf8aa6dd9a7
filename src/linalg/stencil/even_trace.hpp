#pragma once

#include <optional>

#include "linalg/stencil/run_matrix.hpp"

namespace sagfit::detail {

/// trace(whole^-1 part) with no solve, if one stencil of `part` holds nearly everywhere that it is
/// not zero. It is then the mean ratio of the two Fourier symbols for each node (Szego's theorem).
std::optional<double> trace_by_symbols(const RunMatrix& part, const RunMatrix& whole);

}  // namespace sagfit::detail
