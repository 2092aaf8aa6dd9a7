#pragma once

#include "io/tables/table.hpp"

namespace sagfit::detail {

/// The signs of a misread file, in any format: most rows were skipped, every slope is 0, or one
/// value far from the others fills a region.
void warn_of_lost_data(Table& table);

/// Adds a warning that names a fill more exactly than `fill_value` does, in place of that.
void name_the_fill(Warning warning, std::vector<Warning>& warnings);

}  // namespace sagfit::detail
