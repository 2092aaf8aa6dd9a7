#pragma once

#include <functional>

#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The same surface on knots that include its own.
Bicubic refined(const Bicubic& spline, const TensorBasis& finer);

/// The spline that meets a function at the Greville points, in time linear in their number.
Bicubic collocate(const TensorBasis& basis,
                  const std::function<double(double x, double y)>& height);

}  // namespace sagfit::detail
