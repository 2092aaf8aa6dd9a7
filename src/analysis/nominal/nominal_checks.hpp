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

/// `no_placement_found` or `moved_far`.
std::optional<Warning> alignment_warning(const Part& part, const PlacedNominal& given,
                                         const PlacedNominal& found);

/// Between their origins, across z; and between their own z axes, in degrees.
double decentre_between(const PlacedNominal& a, const PlacedNominal& b);
double tilt_between(const PlacedNominal& a, const PlacedNominal& b);

}  // namespace sagfit::detail
