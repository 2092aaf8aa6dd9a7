#pragma once

#include <vector>

#include "surface/bicubic.hpp"
#include "surface/label_grid.hpp"

namespace sagfit::detail {

/// The smooth pieces of a surface, at the heights at which they meet, and where each holds.
struct Pieces {
  struct Part {
    Reconstruction fit;
    /// What the samples leave open of its height against the pinned piece's.
    double offset_sigma = 0;
  };

  std::vector<Part> parts;
  /// The piece of the nearest sample, from 1; 0 in a sliver that was left out.
  LabelGrid nearest;
  /// Of the samples.
  double spacing = 0;
  /// How far the one smooth fit is from the pieces, in rms. It stands in where none holds.
  double smooth_error = 0;

  /// Null where no piece holds. Between the samples of two, the border is where they meet.
  const Part* owner(Vec2 point) const;
  /// What a height may be off by, since a neighbour of its owner may hold there.
  double border_sigma(const Part& own, Vec2 point) const;
};

/// The spline that holds at a point: that of its piece, or the surface's own.
const Bicubic& spline_at(const Surface& surface, Vec2 point);

}  // namespace sagfit::detail
