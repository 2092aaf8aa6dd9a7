#pragma once

#include "design/passes.hpp"
#include "design/wanted_slopes.hpp"

namespace sagfit::detail {

/// A base is only interpolated, so a design can afford this many cells to hold its tolerance.
inline constexpr double kMostCellsWithBase = 1024.0 * 1024.0;

/// The height that a starting shape has on its axis, or amid rays that do not surround that.
struct HeldHeight {
  Vec3 pin;
  std::optional<Warning> warning;

  HeldHeight(const Shape& start, const Domain& rays);
  HeldHeight(const Shape& start, Vec2 place);
  /// At a point of a ray, for an axis that is too far from them all.
  explicit HeldHeight(Vec3 point);
};

/// Checks the system, and lets the unknown surface go on beyond its domain.
Sequence stages_to_reshape(const System& system, std::size_t unknown);

/// Fits the unknown surface of a system to wanted slopes, and holds one height.
class SurfaceFitter {
 public:
  /// `tolerance` is on the landing error, at the distance `lever`. The weights are the targets', or
  /// none.
  SurfaceFitter(HeldHeight held, FitOptions options, double tolerance, double lever,
                std::span<const double> weights);

  /// Chooses the model anew.
  Reconstruction fit(const WantedSlopes& wanted) const;
  /// Far quicker: keeps an earlier fit's form of base, or its lack of one. `weights` may leave
  /// targets out, and with `slack` the fit is only a step, which need hold the landings no closer.
  Reconstruction fit_like(const FitSummary& earlier, const WantedSlopes& wanted, double slack,
                          std::span<const double> weights = {}) const;

  /// Each target's own weight times its factor in a robust fit.
  double weight(std::size_t target, std::span<const double> factors) const {
    return (weights_.empty() ? 1 : weights_[target]) * (factors.empty() ? 1 : factors[target]);
  }

  double tolerance() const { return tolerance_; }
  bool has_given_spans() const { return has_given_spans_; }

  /// From now on.
  void use_spans(Spans spans) { options_.spans = spans; }
  /// From now on, meets every slope, on these spans or as many more as that needs. False if the
  /// caller fixed the model, or the targets are too many.
  bool interpolate(Spans spans, std::size_t targets);

 private:
  Reconstruction fit(const WantedSlopes& wanted, std::span<const double> weights,
                     const FitSummary* earlier, double slack) const;

  HeldHeight held_;
  FitOptions options_;
  std::span<const double> weights_;
  bool has_given_spans_ = options_.spans.has_value();
  bool is_open_ = !options_.spans && !options_.smoothing;
  double tolerance_, lever_;
};

/// The rms landing error of targets while they are held out of the fit, apart from those at the
/// rim, which no others surround. NaN if there are no others, and infinite if a ray is lost.
double error_between_targets(const SurfaceFitter& fitter, const DesignGoals& goals,
                             const WantedSlopes& wanted, Sequence stages, std::size_t unknown,
                             const Reconstruction& lens);

}  // namespace sagfit::detail
