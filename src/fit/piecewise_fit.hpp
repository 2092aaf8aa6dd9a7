#pragma once

#include "sagfit/fit.hpp"

namespace sagfit::detail {

inline bool asks_for_pieces(const FitOptions& options) {
  return options.pieces || !options.piece_labels.of_sample.empty();
}

/// Finds or takes the pieces, fits each, and joins them.
Reconstruction fit_in_pieces(const Slopes& slopes, const FitOptions& options);

}  // namespace sagfit::detail
