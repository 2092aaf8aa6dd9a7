#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "fit/solve/anchored_system.hpp"
#include "surface/node_grid.hpp"

namespace sagfit::detail {

/// What a coarse level's covariance must be told of the finer spans that it stands for.
struct FineLevel {
  Spans spans;
  double penalty_weight = 0;
  /// The weight of each slope component per unit area.
  NodeGrid density;
  /// A bit for each coefficient, in their order and from a byte's lowest: whether data act on it.
  std::vector<std::uint8_t> is_measured;
  /// How much more variance the shortest waves have than an even density gives, as between
  /// scattered samples: at a typical place, and then at each pin.
  std::vector<double> unevenness{};

  std::size_t nodes() const { return (static_cast<std::size_t>(spans.x) + 3) * (spans.y + 3); }
};

/// From the slopes alone. Nothing unless the system is large.
std::optional<FineLevel> describe_fine_level(const AnchoredSystem& slopes,
                                             std::span<const Vec3> pins);

/// The variance of the waves that are too short for the coarse level, as if the density of the data
/// were even over a coarse cell.
class FineVariance {
 public:
  /// `fine` must outlive this.
  FineVariance(const FineLevel& fine, Spans coarse);

  /// Of a height relative to the nearest pin, or with none, to the measured heights.
  double at(Vec2 point, std::span<const Vec2> pins) const;

 private:
  double of_waves_from(double wavenumber, Vec2 point, double unevenness) const;
  double distance_to_data(Vec2 point) const;

  const FineLevel& fine_;
  double coarse_limit_;
  std::vector<std::uint8_t> half_steps_;  // from each node to the nearest measured one
};

}  // namespace sagfit::detail
