#pragma once

#include <optional>

#include "fit/samples/problem.hpp"

namespace sagfit::detail {

/// Evenly spaced lines, with half a pitch of room at each end.
struct Lattice {
  double low, pitch;
  std::size_t lines;

  double high() const { return low + pitch * static_cast<double>(lines); }
};

struct PixelGrid {
  Lattice x, y;
};

/// The regular grid along the axes that the samples lie on, if there is one. It covers the domain.
std::optional<PixelGrid> find_grid(const Problem& problem);

}  // namespace sagfit::detail
