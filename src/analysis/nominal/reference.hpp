#pragma once

#include <array>
#include <optional>

#include "analysis/figure/best_fit.hpp"
#include "analysis/nominal/placed_nominal.hpp"

namespace sagfit::detail {

/// All that is taken from a surface to leave its departure: a nominal, and then what is removed.
class Reference {
 public:
  /// Fits the removal to the surface at these points, which lie within the circle.
  /// `sphere` is their best one, if that is known.
  Reference(const Figure& points, std::optional<PlacedNominal> nominal, Removal removal,
            const Circle& circle, const Quadric* sphere = nullptr);

  /// With its radius refitted if a sphere is removed.
  const std::optional<PlacedNominal>& nominal() const { return nominal_; }

  bool covers(const FigurePoint& point) const { return !nominal_ || nominal_->covers(point); }
  FigurePoint subtract_from(FigurePoint point) const;
  /// Without the points that the nominal does not reach or cover.
  Figure subtract_from(const Figure& points) const;

 private:
  std::array<double, 4> terms_at(const FigurePoint& point) const;

  std::optional<PlacedNominal> nominal_;
  std::optional<Quadric> sphere_;
  Circle circle_;
  std::array<double, 4> factors_{};  // of piston, two tilts and power
};

}  // namespace sagfit::detail
