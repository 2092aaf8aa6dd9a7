#pragma once

#include "fit/assembly/normal_equations.hpp"

namespace sagfit::detail {

/// The equations of one span a pixel, for samples whose grid is at the knots.
NormalEquations assemble_by_pixels(const SampleSet& samples);

}  // namespace sagfit::detail
