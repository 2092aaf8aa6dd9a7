#pragma once

#include <optional>
#include <span>

#include "fit/samples/samples.hpp"

namespace sagfit::detail {

/// Both slopes as linear functions of the position, fitted to a few samples.
struct SlopePlane {
  Vec2 centre, value, along_x, along_y;
  /// The rms residual of one slope, and the rms distance of the samples from their centre.
  double misfit, radius;

  Vec2 at(Vec2 p) const {
    const double u = p.x - centre.x, v = p.y - centre.y;
    return {value.x + u * along_x.x + v * along_y.x, value.y + u * along_x.y + v * along_y.y};
  }
  /// The length of a sample's departure from it.
  double miss(const Sample& s) const { return distance(at({s.x, s.y}), {s.sx, s.sy}); }

  static double distance(Vec2 a, Vec2 b) {
    return std::sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
  }
};

/// Of the samples that have both slopes, all weighed alike. Nothing if they are too few, or in
/// line.
std::optional<SlopePlane> fit_slope_plane(std::span<const Sample> samples);

}  // namespace sagfit::detail
