#pragma once

#include <optional>

#include "fit/samples/problem.hpp"

namespace sagfit::detail {

/// A place where the slopes jump along a line.
struct Crease {
  Vec2 place;
  /// The least jump that was seen anywhere.
  double jump;
  /// What a plane leaves of the slopes round a sample, where the surface is smooth.
  double usual_misfit;
};

/// It looks at the slopes alone, since a spline can bend to meet both sides. The cost does not grow
/// with the samples.
std::optional<Crease> find_crease(const Problem& problem);

}  // namespace sagfit::detail
