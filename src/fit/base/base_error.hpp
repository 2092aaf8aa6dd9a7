#pragma once

#include "fit/base/base_choice.hpp"

namespace sagfit::detail {

/// `system` is that of the departure from the carrier, at these samples.
BaseError estimate_base_error(const BaseChoice& base, const Bicubic& carrier,
                              const PenalisedSystem& system, const SampleCopy& samples);

}  // namespace sagfit::detail
