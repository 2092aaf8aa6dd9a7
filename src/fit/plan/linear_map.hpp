#pragma once

#include <memory>

#include "fit/model_choice.hpp"
#include "linalg/cholesky/grid_cholesky.hpp"

namespace sagfit::detail {

/// A plan's coefficients as a linear function of a frame's slopes, with no allocation.
class LinearMap {
 public:
  /// Null where that would differ from a full fit or take much memory: with several pins, a base
  /// that is no polynomial, or a system that is large or very stiff. `chosen` must outlive it.
  static std::unique_ptr<const LinearMap> of(const ChosenModel& chosen, std::span<const Vec3> pins);

  /// Any number of threads may call this at once. The slopes that are used must be finite.
  void apply(std::span<const double> dzdx, std::span<const double> dzdy,
             std::span<double> coefficients) const;

  LinearMap(const ChosenModel& chosen, Vec3 pin);

 private:
  /// Adds `shape` times the product of `probe` with some values.
  struct RankOne {
    std::vector<double> probe, shape;
  };

  bool factor();
  void prepare_quadratics();
  void prepare_base(const BaseChoice& base);
  /// The penalised spline alone, on the result's knots.
  void fit_spline(const Slopes& frame, std::span<double> coefficients) const;

  const Problem& problem_;
  const AnchoredSystem& system_;
  const TensorBasis &solved_, &basis_;  // the second may have more knots
  Vec3 pin_;
  GridCholesky cholesky_;
  std::vector<Combination> insertion_x_, insertion_y_;
  std::vector<RankOne> quadratics_, base_terms_;
  std::vector<std::size_t> probed_;  // the samples that the base is fitted to
};

}  // namespace sagfit::detail
