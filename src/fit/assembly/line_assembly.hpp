#pragma once

#include "fit/assembly/normal_equations.hpp"

namespace sagfit::detail {

/// The normal equations row by row, for cells that hold few samples. Only a few rows are ever
/// written out, and samples that share their x are summed along y first, which suits grids.
NormalEquations assemble_by_lines(const SampleSet& samples, Spans spans);

}  // namespace sagfit::detail
