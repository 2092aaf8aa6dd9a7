#pragma once

#include <optional>
#include <string>

#include "analysis/figure/part.hpp"
#include "analysis/nominal/placed_nominal.hpp"

namespace sagfit::detail {

/// Why this nominal cannot be the one that was meant: its sign, its unit, or just its radius.
/// `analysis` has the part's best fits.
std::optional<std::string> nominal_mistake(const Part& part, const PlacedNominal& nominal,
                                           const Analysis& analysis);

/// `misaligned`, if a rigid-body fit would take away most of the departure.
std::optional<Warning> placement_warning(const Part& part, const PlacedNominal& nominal,
                                         Removal removal);

}  // namespace sagfit::detail
