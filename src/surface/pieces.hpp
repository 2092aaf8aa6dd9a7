#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>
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
  /// Of a height, where a piece holds.
  std::optional<double> sigma(Vec2 point) const;
  /// What a height may be off by, since a neighbour of its owner may hold there.
  double border_sigma(const Part& own, Vec2 point) const;
};

/// Gives a smooth fit and its error bar their pieces.
void attach_pieces(Reconstruction& result, const std::shared_ptr<const Pieces>& pieces);

/// Null for a surface that is one spline. Only what makes or stores pieces looks inside.
const Pieces* pieces_of(const Surface& surface);

// All other code asks these, which hold for one spline too.

std::size_t piece_count(const Surface& surface);
bool is_in_pieces(const Surface& surface);
/// Fails for a surface in pieces, with the reason and the remedy.
void require_one_piece(const Surface& surface, std::string_view reason);
/// From 1, or 0 where none holds.
std::size_t piece_number_at(const Surface& surface, Vec2 point);
/// How far apart two pieces may be where they meet. A real step is far higher.
double seam_height(const Surface& surface);
/// The same pieces over another smooth fit.
Surface with_smooth_fit(const Surface& surface, Bicubic spline);
/// Changes a copy of each piece.
void change_pieces(Reconstruction& result, const std::function<void(Pieces::Part&)>& change);
/// Adds those whose code is new, with the piece's number.
void add_warnings_of_piece(std::size_t number, const std::vector<Warning>& own,
                           std::vector<Warning>& all);

/// The spline that holds at a point: that of its piece, or the surface's own.
const Bicubic& spline_at(const Surface& surface, Vec2 point);

}  // namespace sagfit::detail
