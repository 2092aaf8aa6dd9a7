#pragma once

#include <functional>

#include "sagfit/fit.hpp"

namespace sagfit::detail {

/// Widens a result's error bar by a variance that changes slowly over the domain, and is relative
/// to the pins. The function is called from several threads.
void add_variance(Reconstruction& result, const std::function<double(Vec2)>& variance);

/// The same for the error of a reference surface that was subtracted.
void add_variance_of(const Reconstruction& reference, Reconstruction& result);

}  // namespace sagfit::detail
