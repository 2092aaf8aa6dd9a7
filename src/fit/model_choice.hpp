#pragma once

#include <optional>

#include "fit/base/based_fit.hpp"
#include "fit/layout.hpp"
#include "fit/weights/robust.hpp"
#include "fit/weights/uneven_noise.hpp"

namespace sagfit::detail {

/// What the caller fixed, and the bounds on what is left to choose.
struct ModelRequest {
  SplineRequest spline{};
  CarrierRequest carrying{};
  bool is_robust = false, may_have_base = true, has_even_noise = false;
  Tails tails = Tails::learnt;
  std::optional<Shape> nominal{};
  /// Takes the form of this base, with no search and no test.
  std::optional<Base> base_like{};
  /// The samples are several frames, whose differences are accounted for elsewhere.
  bool pools_frames = false;
  /// As in SampleSet.
  double height_scale = 0;
};

ModelRequest model_request(const FitOptions& options);

struct ChosenModel {
  /// With the weights that were given times any robust factors, and with the learnt ones too.
  Problem given, weighted;
  std::optional<RobustWeights> robust{};
  std::optional<UnevenNoise> uneven_noise{};
  std::optional<BaseChoice> base{};
  /// Its residuals are measured.
  SolvedModel solved;
};

/// The weights and the base depend on the data alone, so that the spans and the smoothing that were
/// chosen repeat the fit when they are given.
ChosenModel choose_model(const Layout& layout, const ModelRequest& request);

}  // namespace sagfit::detail
