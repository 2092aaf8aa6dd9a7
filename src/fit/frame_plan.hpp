#pragma once

#include "fit/pipeline.hpp"

namespace sagfit::detail {

/// What a Plan holds: the points and weights, and the system that an example frame chose.
class FramePlan {
 public:
  FramePlan(const Slopes& example, const FitOptions& options, const ModelRequest& request);
  FramePlan(const FramePlan&) = delete;
  FramePlan& operator=(const FramePlan&) = delete;

  Reconstruction fit(std::span<const double> dzdx, std::span<const double> dzdy) const;

 private:
  // A slope that was missing in the example has weight 0.
  std::vector<double> x_, y_, wx_, wy_;
  Layout layout_;
  SolvedModel example_;
  Finisher finisher_;
};

}  // namespace sagfit::detail
