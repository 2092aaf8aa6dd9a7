#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "fit/heights/known_heights.hpp"
#include "fit/select/model.hpp"
#include "fit/solve/border.hpp"

namespace sagfit::detail {

/// A surface that meets its pins.
struct TiedSurface {
  Bicubic spline;
  double height_residual_rms = 0;
  /// `heights_disagree`, if the slopes cannot account for the heights.
  std::optional<Warning> disagreement{};
};

/// Brings fits of the slopes alone to the known heights.
class HeightTie {
 public:
  /// Measured heights need a new system, with a row for each. If the caller has no further use for
  /// the slopes' system and moves it in, it is freed before the new one is factored.
  /// `steps` are from island_steps, on the model's spans.
  HeightTie(KnownHeights known, const Model& model, std::shared_ptr<const PenalisedSystem> slopes,
            LabelGrid steps, std::optional<Axis> free_axis);

  /// Whether the heights do more than set the piston.
  bool changes_shape() const { return border_.has_value(); }
  const KnownHeights& known() const { return known_; }
  /// With the heights' rows, if there are any.
  const AnchoredSystem& system() const { return *system_; }
  const Ties& ties() const { return ties_; }

  TiedSurface apply(const Model& model) const;

 private:
  /// Takes each piston's mean misfit from its points, and returns those means.
  std::vector<double> level(std::span<Vec3> points, const Bicubic& spline) const;
  /// Replaces the system by one that is yet to be given its penalty.
  std::shared_ptr<AnchoredSystem> add_height_rows(const Model& model);
  void weigh_penalty(AnchoredSystem& system, PenaltyWeight of_slopes, double factor);
  void lighten_penalty(AnchoredSystem& system, const Model& model);
  void make_border();

  KnownHeights known_;
  std::shared_ptr<const AnchoredSystem> system_;
  bool has_free_axis_;
  Ties ties_;
  std::vector<BasisRow> rows_;
  std::vector<double> weights_;
  std::optional<Border> border_;
};

}  // namespace sagfit::detail
