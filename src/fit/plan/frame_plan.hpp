#pragma once

#include <atomic>
#include <mutex>

#include "fit/plan/linear_map.hpp"
#include "fit/result_builder.hpp"

namespace sagfit::detail {

/// What a Plan holds: an example frame, and the model and the system that it chose.
class FramePlan {
 public:
  FramePlan(const Slopes& example, const FitOptions& options, const ModelRequest& request);
  FramePlan(const FramePlan&) = delete;
  FramePlan& operator=(const FramePlan&) = delete;

  Reconstruction fit(std::span<const double> dzdx, std::span<const double> dzdy) const;

  void coefficients(std::span<const double> dzdx, std::span<const double> dzdy,
                    std::span<double> coefficients) const;
  const TensorBasis& basis() const { return chosen_.solved.model.spline.basis; }

 private:
  void check_frame(std::span<const double> dzdx, std::span<const double> dzdy) const;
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
