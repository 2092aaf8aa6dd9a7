#pragma once

#include "design/landing_rule.hpp"

namespace sagfit::detail {

/// Says where the rays miss the tolerance. `settled` is whether more passes would have been no
/// help.
void add_landing_warnings(Design& design, const AtTheTolerance& rule, bool settled,
                          const DesignOptions& options);

/// Traces the surface as it is saved, and names rays and targets that lie off a surface.
void warn_of_places(const DesignGoals& goals, Sequence stages, std::size_t unknown,
                    Reconstruction& lens);

}  // namespace sagfit::detail
