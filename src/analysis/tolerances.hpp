#pragma once

#include "analysis/figure/part.hpp"

namespace sagfit::detail {

/// What the error bars need beyond the part and its figures.
struct FigureSources {
  /// Where the departure is lowest and highest.
  Vec2 valley, peak;
  double nominal_radius = 0;
  /// The rms change of shape for a unit change of curvature.
  double shape_per_curvature = 0;
};

bool has_any(const Tolerances& tolerances);

/// Throws if a tolerance is not positive, or lacks the band or the nominal that it is about.
void check_tolerances(const AnalysisOptions& options);

/// Adds the checks, the verdict and `near_limit`.
void judge(const Part& part, const Tolerances& tolerances, const FigureSources& sources,
           Analysis& analysis);

/// Such as "480 nm", for a check's value, limit or error bar.
std::string check_text(const Check& check, double value, const std::string& unit);

}  // namespace sagfit::detail
