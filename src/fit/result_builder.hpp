#pragma once

#include <memory>
#include <string>

#include "fit/heights/height_tie.hpp"
#include "fit/model_choice.hpp"

#include "fit/trust/covariance.hpp"
#include "fit/trust/diagnosis.hpp"

namespace sagfit::detail {

std::vector<Warning> diagnose(const ChosenModel& chosen, const KnownHeights& known,
                              Circumstances circumstances);

/// Turns a model into a result. A plan keeps one for all its frames.
class ResultBuilder {
 public:
  /// Measured heights replace the model's system, which is freed if the caller moves it in.
  ResultBuilder(const KnownHeights& known, const Footprint& footprint, const Model& model,
                std::shared_ptr<const PenalisedSystem> system, std::string unit,
                LabelGrid steps = {}, std::optional<Axis> free_axis = {});

  /// Ties the model to the known heights, and fills in all that needs no samples.
  Reconstruction build(const Model& model) const;
  /// The same with the residual map and the diagnosis.
  Reconstruction build(const ChosenModel& chosen, const std::vector<Warning>& diagnosis,
                       bool keeps_all_residuals = false) const;
  /// The surface alone.
  Bicubic tied(const Model& model) const { return tie_.apply(model).spline; }

 private:
  std::optional<FineLevel> fine_level_;  // described before the heights replace the system
  HeightTie tie_;
  Aperture aperture_;
  double area_;
  std::shared_ptr<const Covariance> covariance_;
  std::vector<Warning> warnings_;
  std::string unit_;
};

/// A direct fit. `request` stands for what the options say of the model.
Reconstruction fit_samples(const Slopes& slopes, const FitOptions& options,
                           const ModelRequest& request);

}  // namespace sagfit::detail
