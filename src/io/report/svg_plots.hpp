#pragma once

#include <string>

#include "io/report/maps.hpp"

namespace sagfit::detail {

// Each gives a <figure> that holds its values, for the page's script to read off.

std::string map_figure(const Map& map, const Domain& domain, const std::string& unit);
std::string section_figure(const Section& section, const std::string& unit);

/// On logarithmic axes, with any band shaded. Empty if there is too little of it to draw.
std::string spectrum_figure(const Analysis& analysis, bool is_along_y);

}  // namespace sagfit::detail
