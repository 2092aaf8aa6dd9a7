#pragma once

#include <cstdint>
#include <vector>

#include "fit/samples/coverage.hpp"
#include "sagfit/aperture.hpp"

namespace sagfit::detail {

/// The shape that the samples make: their aperture, and the islands into which gaps cut it.
class Footprint {
 public:
  /// Throws if the samples lie on a line.
  explicit Footprint(const Coverage& coverage);

  const Aperture& aperture() const { return aperture_; }
  std::size_t islands() const { return islands_; }
  /// The island at or beside a point of the domain, from 1; 0 if it is away from all data.
  std::size_t island_at(Vec2 point) const;

 private:
  Aperture aperture_;
  std::size_t columns_, rows_;
  std::vector<std::uint16_t> labels_;
  std::size_t islands_ = 1;
};

}  // namespace sagfit::detail
