#pragma once

// Repeated measurements of one part, in one set of arrays.

#include <vector>

#include "sagfit/fit.hpp"

namespace sagfit {

/// A result for each frame that has samples, in the order of their numbers. All have one domain and
/// one pin. Frames at the same points share a plan, as long as its model suits them.
std::vector<Reconstruction> fit_frames(const Slopes& slopes, const Labels& frames,
                                       const FitOptions& options = {});

/// The mean surface, with the repeatability. Its error bar includes the scatter of the frames.
Reconstruction average_frames(const Slopes& slopes, const Labels& frames,
                              const FitOptions& options = {});

}  // namespace sagfit
