#pragma once

#include <span>
#include <vector>

#include "fit/solve/anchored_system.hpp"
#include "fit/solve/quadratics.hpp"

namespace sagfit::detail {

/// The least smoothing that stands clear of the data's rounding, with six digits to spare.
inline constexpr double kSmoothingFloor = 1e-10;

/// More than this would drown the data in the rounding of the penalty.
double most_smoothing(Spans spans);

/// The slopes' normal equations under a dimensionless smoothing. Only the search for that
/// smoothing changes one; later stages get it as const.
class PenalisedSystem {
 public:
  /// Throws if the slopes leave a tilt or a curvature undetermined.
  PenalisedSystem(NormalEquations equations, bool has_islands, int threads,
                  Method method = Method::by_size);

  /// Uses the floor in place of anything less.
  void set_smoothing(double smoothing);
  /// The trace of the map from measured to fitted slopes: exact if small, else from probes.
  double effective_parameters();

  /// Must come before the smoothings whose log_determinant_ratio is wanted.
  void prepare_determinant();
  /// ln det(data + penalty) - ln det(penalty), less its value when only a quadratic is left. This
  /// is what the marginal likelihood charges for a spline's freedom. Nothing for a large system.
  std::optional<double> log_determinant_ratio();

  const AnchoredSystem& anchored() const { return anchored_; }
  const NormalEquations& equations() const { return anchored_.equations(); }
  const TensorBasis& basis() const { return equations().basis; }
  double smoothing() const { return anchored_.penalty_weight().smoothing; }
  /// The smoothing that puts this weight on the penalty.
  double smoothing_of(double penalty_weight) const { return penalty_weight / unit_weight_; }
  /// A trace of the penalty is always there, so that holes and corners can be solved.
  /// set_smoothing raises this floor if rounding would otherwise shape the surface.
  double least_smoothing() const { return least_smoothing_; }

  /// Any number of threads may solve at once.
  std::vector<double> solve(std::span<const double> rhs, const SolveHints& hints = {}) const;
  /// The part of the slopes' sum of squares that the best quadratic explains.
  double quadratic_energy(std::span<const double> rhs) const { return quadratics_.energy(rhs); }
  /// The penalty term, its weight included.
  double penalty(std::span<const double> coefficients) const;

 private:
  PenalisedSystem(Anchor anchor, NormalEquations& equations, bool has_islands, int threads,
                  Method method);
  double rounding_error();
  std::optional<double> scaled_log_determinant();

  AnchoredSystem anchored_;
  double unit_weight_;  // on the penalty, for a smoothing of 1
  Quadratics quadratics_;
  double least_smoothing_, rounding_limit_, least_checked_ = kInfinity;
  std::optional<double> stiff_determinant_;
};

}  // namespace sagfit::detail
