#pragma once

#include "sagfit/analysis.hpp"

namespace sagfit::detail {

/// The same options, unless the surface is in pieces. A drawing is then for each, and not the
/// whole.
AnalysisOptions options_for_whole(const Reconstruction& result, const AnalysisOptions& options);

/// If the surface is in pieces, adds the analysis of each. The figures of the departure, the checks
/// and the verdict become those of the worst.
void add_pieces(const Reconstruction& result, const AnalysisOptions& options, Analysis& whole);

}  // namespace sagfit::detail
