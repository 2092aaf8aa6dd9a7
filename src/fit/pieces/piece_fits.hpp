#pragma once

#include <optional>

#include "fit/heights/known_heights.hpp"
#include "fit/pieces/segmentation.hpp"

namespace sagfit::detail {

/// The samples of one piece, and their fit.
struct PieceFit {
  /// Those that were fitted. Any that may lie across a crease keep their label, and are not here.
  std::vector<std::size_t> members;
  /// Nothing for a sliver.
  std::optional<Reconstruction> result{};
  /// Whether a pin or a height lies on it.
  bool is_fixed = false;
  /// Inside it, if the fit found one.
  std::optional<Crease> crease{};
};

/// The label of the nearest sample that has a piece, from 1, on a raster that is finer than the
/// samples. With `shows_slivers`, it is 0 near those.
LabelGrid nearest_pieces(const Problem& problem, std::span<const int> labels, bool shows_slivers);

/// Fits the pieces whose numbers are not yet in `fits`, and appends them. A sliver's samples are
/// labelled as that.
void fit_new_pieces(const Problem& whole, const SampleGraph& graph, const KnownHeights& heights,
                    const FitOptions& options, std::vector<int>& labels,
                    std::vector<PieceFit>& fits);

}  // namespace sagfit::detail
