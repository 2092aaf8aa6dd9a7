#pragma once

#include <optional>

#include "fit/model_choice.hpp"
#include "fit/tiles/tilt_system.hpp"

namespace sagfit::detail {

/// Fits the tilts of tiles together with the surface. It keeps a copy of the slopes without them,
/// so that each other stage sees one measurement.
class Stitching {
 public:
  /// The slopes and the labels must outlive it.
  Stitching(const Slopes& measured, const FitOptions& options);
  Stitching(const Stitching&) = delete;
  Stitching& operator=(const Stitching&) = delete;

  Slopes slopes() const { return {given_.x, given_.y, dzdx_, dzdy_, given_.wx, given_.wy}; }

  /// choose_model, for a layout of those slopes. It changes them until both parts have settled.
  ChosenModel choose(const Layout& layout, const ModelRequest& request);
  /// Adds the tiles, their warnings and their share of the error bar.
  void complete(const Model& model, Reconstruction& result) const;

 private:
  void take_out(std::span<const double> tilts, double factor);
  void level_robustly(const Problem& problem, Spans spans);
  void solve_anew(ChosenModel& chosen) const;
  void settle(const TiltSystem& system, ChosenModel& chosen);
  void tilt_to_heights(const KnownHeights& known, ChosenModel& chosen);
  std::optional<Warning> warn_of_misfits(const Model& model) const;

  Slopes given_;
  int threads_;
  TileLayout tiles_;
  std::vector<double> dzdx_, dzdy_, tilts_;
  std::vector<TiltSystem::Residual> residuals_;
  std::optional<TiltSystem> system_;
  /// How much less sure the tilts are beside the final spline than beside their system's own.
  double excess_variance_ = 1;
};

}  // namespace sagfit::detail
