#pragma once

#include "fit/samples/problem.hpp"
#include "surface/label_grid.hpp"

namespace sagfit::detail {

/// The nearest island to each point, from 1. Without islands the map is empty.
struct Islands {
  std::size_t count = 1;
  LabelGrid map{};
};

/// Where samples are evenly spread, one missing row is a gap. Among random ones it could be chance.
Islands find_close_islands(const Problem& problem);

}  // namespace sagfit::detail
