#pragma once

#include "fit/base/base_choice.hpp"
#include "fit/select/span_search.hpp"

namespace sagfit::detail {

// With a base, the surface is a carrier, which is the base as a bicubic, plus a penalised spline
// fitted to the slopes that the carrier leaves. So on any spans it is the least-squares spline,
// smoothed towards the carrier.

/// How closely chosen spans must carry a base.
struct CarrierRequest {
  /// No closer than this: a ray then lands within about 0.1 um in a metre.
  double slope_error = 1e-7;
  double most_cells = 512.0 * 512.0;  ///< a STEP file is then 20 MB
};

/// A fit with nothing given, of what a base leaves if there is one. Weights are learnt from it.
struct Draft {
  Draft(const Problem& problem, const std::optional<BaseChoice>& base, double most_cells);

  Problem departure;
  SolvedModel solved;
};

/// `draft` is a fit of what the base leaves.
SolvedModel fit_with_base(const Problem& problem, const BaseChoice& base, const Model& draft,
                          const SplineRequest& request, const CarrierRequest& carrying);

/// The same model for other slopes at the same points and weights, with the base fitted anew.
Model solve_again(const SolvedModel& solved, const std::optional<BaseChoice>& base,
                  const Problem& problem);

}  // namespace sagfit::detail
