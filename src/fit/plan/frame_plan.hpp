#pragma once

#include <atomic>
#include <mutex>

#include "fit/plan/linear_map.hpp"
#include "fit/result_builder.hpp"
#include "support/stopwatch.hpp"

namespace sagfit::detail {

/// What a Plan holds: an example frame, and the model and the system that it chose.
class FramePlan {
 public:
  FramePlan(const Slopes& example, const FitOptions& options, const ModelRequest& request);
  FramePlan(const FramePlan&) = delete;
  FramePlan& operator=(const FramePlan&) = delete;

  Reconstruction fit(std::span<const double> dzdx, std::span<const double> dzdy) const;
  /// Nothing if this frame is rougher, noisier or quieter than the example, and so needs a model of
  /// its own.
  std::optional<Reconstruction> fit_if_alike(std::span<const double> dzdx,
                                             std::span<const double> dzdy) const;

  void coefficients(std::span<const double> dzdx, std::span<const double> dzdy,
                    std::span<double> coefficients) const;
  const TensorBasis& basis() const { return chosen_.solved.model.spline.basis; }

 private:
  void check_frame(std::span<const double> dzdx, std::span<const double> dzdy) const;
  ChosenModel solve(std::span<const double> dzdx, std::span<const double> dzdy) const;
  Reconstruction finish(const ChosenModel& frame, const Stopwatch& watch) const;
  const LinearMap* linear_map() const;

  SampleCopy example_;  // a slope that is missing has weight 0
  Layout layout_;
  ChosenModel chosen_;
  ResultBuilder builder_;
  mutable std::mutex map_mutex_;
  mutable std::atomic<bool> has_tried_map_ = false;
  mutable std::unique_ptr<const LinearMap> map_;
};

}  // namespace sagfit::detail
