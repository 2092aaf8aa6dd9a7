#pragma once

#include <functional>
#include <map>

#include "analysis/bands/unsmoothed.hpp"
#include "analysis/judged_figures.hpp"

namespace sagfit::detail {

/// By the figures' names.
using Estimates = std::map<std::string_view, Estimate>;

bool has_any(const Tolerances& tolerances);
bool asks_for_iso(const AnalysisOptions& options);

/// Throws if a tolerance is not positive, or lacks the band or the nominal that it is about.
void check_tolerances(const AnalysisOptions& options);

/// Adds a check for each limit that has an estimate, their warnings, and the verdict.
void judge(const Part& part, const AnalysisOptions& options, const Estimates& estimates,
           Analysis& analysis);

/// Such as "480 nm", for a check's value, limit or error bar.
std::string check_text(const Check& check, double value, const std::string& unit);
std::string angle_text(double degrees);

}  // namespace sagfit::detail
