#pragma once

#include <span>

#include "support/fail.hpp"

namespace sagfit::detail {

/// The number of rows in a row-major table, which must be whole and not empty.
inline std::size_t row_count(std::span<const double> values, int columns) {
  if (columns < 1) fail("the number of columns is {}; it must be at least 1", columns);
  if (values.empty() || values.size() % columns != 0) {
    fail("{} values do not make whole rows of {}", values.size(), columns);
  }
  return values.size() / columns;
}

}  // namespace sagfit::detail
