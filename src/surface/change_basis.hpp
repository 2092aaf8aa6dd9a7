#pragma once

#include <functional>

#include "linalg/multigrid/transfer.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// Each coefficient on the fine knots, which must include the coarse ones.
std::vector<Combination> insertion_rows(const CubicBasis& coarse, const CubicBasis& fine);

/// The same surface on knots that include its own.
Bicubic refined(const Bicubic& spline, const TensorBasis& finer);

/// With spans added at its edges until it covers `box`. Its edge pieces continue across them.
Bicubic widened(const Bicubic& spline, const Domain& box);

/// The spline that meets a function at the Greville points, in time linear in their number.
Bicubic collocate(const TensorBasis& basis,
                  const std::function<double(double x, double y)>& height);

}  // namespace sagfit::detail
