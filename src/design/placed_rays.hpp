#pragma once

#include "design/design_goals.hpp"

namespace sagfit::detail {

/// Where each target's ray is taken to meet the unknown surface, and how it should turn there.
class PlacedRays : public RayGoals {
 public:
  /// At these places, or with none on the stage as it is.
  PlacedRays(const DesignGoals& goals, const Sequence& stages, std::size_t unknown,
             std::vector<Deflection> places);

  /// Moves them to the stage's new shape. A ray that misses it keeps its place, so that the next
  /// surface is drawn back to it.
  void follow(const Sequence& stages);
  /// A SampleError for the first ray that misses the stage, if one does.
  void check_hits(const Sequence& stages) const;

  std::size_t size() const override { return places_.size(); }
  bool are_exact() const override { return true; }
  void deflections(const Sequence& stages, std::size_t first,
                   std::span<Deflection> wanted) const override;

 private:
  const DesignGoals* goals_;
  std::size_t unknown_;
  std::vector<Deflection> places_;
};

}  // namespace sagfit::detail
