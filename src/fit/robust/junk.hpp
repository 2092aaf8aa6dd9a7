#pragma once

#include <vector>

#include "fit/samples/neighbours.hpp"
#include "fit/samples/problem.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// Marks patches in which no smooth surface joins neighbouring slopes, such as dark lenslets. A
/// spline bends towards those, so its residuals only say where to look.
std::vector<bool> find_junk(const Problem& problem, const Neighbours& neighbours,
                            const Bicubic& spline);

}  // namespace sagfit::detail
