#pragma once

#include <optional>

#include "fit/pieces/segmentation.hpp"
#include "surface/pieces.hpp"

namespace sagfit::detail {

struct Offset {
  double height = 0, sigma = 0;
  /// Whether creases lead to it from a piece whose height is known.
  bool is_joined = false;
  /// Whether it meets a neighbour with no jump in slope, as the zones of a Fresnel lens do.
  bool may_hide_step = false;
};

/// What each piece must be raised by to meet the others. Those that are `fixed` stay. Any that no
/// crease leads to stays about where `guesses` has it.
std::vector<Offset> join_pieces(const SampleSet& samples, const SampleGraph& graph,
                                std::span<const int> labels, const Pieces& pieces,
                                const std::vector<bool>& is_fixed, std::span<const double> guesses);

}  // namespace sagfit::detail
