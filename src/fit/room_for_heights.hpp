#pragma once

#include <functional>

#include "fit/layout.hpp"
#include "fit/select/span_search.hpp"

namespace sagfit::detail {

/// The slopes choose the model, but they cannot see a step between islands, or the shape along an
/// axis that has no slopes. Where the request leaves the choice open, this gives the known heights
/// the spans to set those. `refit` makes the same model, with its residuals, on other spans.
SolvedModel make_room_for_heights(const Layout& layout, const SplineRequest& request,
                                  SolvedModel solved,
                                  const std::function<SolvedModel(const SplineRequest&)>& refit);

/// The island steps that fit on a model's spans; empty if none do.
LabelGrid steps_on(const Layout& layout, const Model& model);

}  // namespace sagfit::detail
