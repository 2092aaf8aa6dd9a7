#pragma once

#include "fit/heights/known_heights.hpp"
#include "fit/samples/problem.hpp"

namespace sagfit::detail {

void check_options(const FitOptions& options);
void check_domain(const Domain& domain);
void require_samples(std::size_t usable, std::size_t given, bool has_domain);

/// The box round the samples, with a margin, and round the measured heights.
Domain default_domain(const Survey& found, const KnownHeights& known, double margin);

/// All that follows from where the samples are.
struct Layout {
  KnownHeights known;
  Footprint footprint;
  Problem problem;
};

/// Checks the options and the samples. `height_scale` is as in SampleSet.
Layout lay_out(const Slopes& slopes, const FitOptions& options, double height_scale = 0);

}  // namespace sagfit::detail
