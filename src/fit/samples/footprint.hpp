#pragma once

#include "fit/samples/close_islands.hpp"
#include "fit/samples/coverage.hpp"
#include "sagfit/aperture.hpp"

namespace sagfit::detail {

/// The shape that the samples make: their aperture, and the islands into which gaps cut it.
class Footprint {
 public:
  /// Throws if the samples lie on a line.
  explicit Footprint(const Coverage& coverage, Islands close = {});

  const Aperture& aperture() const { return aperture_; }
  std::size_t islands() const { return std::max(wide_.count, close_.count); }
  bool has_wide_gaps() const { return wide_.count > 1; }
  /// The island at or beside a point of the domain, from 1; 0 if it is away from all data.
  std::size_t island_at(Vec2 point) const;

 private:
  Aperture aperture_;
  Islands wide_, close_;
};

}  // namespace sagfit::detail
