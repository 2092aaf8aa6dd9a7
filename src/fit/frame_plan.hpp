#pragma once

#include "fit/result_builder.hpp"

namespace sagfit::detail {

/// What a Plan holds: an example frame, and the model and the system that it chose.
class FramePlan {
 public:
  FramePlan(const Slopes& example, const FitOptions& options, const ModelRequest& request);
  FramePlan(const FramePlan&) = delete;
  FramePlan& operator=(const FramePlan&) = delete;

  Reconstruction fit(std::span<const double> dzdx, std::span<const double> dzdy) const;

 private:
  SampleCopy example_;  // a slope that is missing has weight 0
  Layout layout_;
  ChosenModel chosen_;
  ResultBuilder builder_;
};

}  // namespace sagfit::detail
