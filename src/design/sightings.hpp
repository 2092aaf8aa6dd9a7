#pragma once

#include "design/design_goals.hpp"
#include "sagfit/measure.hpp"

namespace sagfit::detail {

/// Measured rays. If stages follow the unknown one, the last is the detector.
class Sightings : public RayGoals {
 public:
  struct Row {
    /// Once it has passed the stages before the unknown one; NaN if it is lost there.
    Ray arriving;
    /// A spot, with z = 0, or without a detector a point in the system.
    Vec3 seen;
    /// Both are 0 if the row is left out.
    Vec2 weight;
  };

  Sightings(std::span<const Spot> spots, const Sequence& stages, std::size_t unknown, int threads);
  explicit Sightings(std::span<const Sighting> sightings);

  std::size_t size() const override { return rows_.size(); }
  bool are_exact() const override { return false; }
  void deflections(const Sequence& stages, std::size_t first,
                   std::span<Deflection> wanted) const override;

  std::size_t unknown() const { return unknown_; }
  std::span<const Row> rows() const { return rows_; }
  std::span<Row> rows() { return rows_; }
  std::size_t usable() const;
  /// How many met an earlier surface outside its measured aperture.
  std::size_t extrapolated() const { return extrapolated_; }
  /// An even choice of about that many usable rows, or all of them.
  Sightings thinned(std::size_t count) const;

 private:
  Sightings() = default;

  std::vector<Row> rows_;
  std::size_t unknown_ = 0, extrapolated_ = 0;
};

}  // namespace sagfit::detail
