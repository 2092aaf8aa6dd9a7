#include "design/design_warnings.hpp"

#include <algorithm>

#include "support/fail.hpp"

namespace sagfit::detail {

using std::size_t;

// Targets are exact, so the landing errors say more than the fit's own checks on its slopes.
void add_landing_warnings(Design& design, const AtTheTolerance& rule, bool settled,
                          const DesignOptions& options) {
  FitSummary& summary = design.lens.summary;
  const Landing landing = summary.landing.value_or(Landing{});
  const double between = landing.between_targets, tolerance = landing.tolerance;
  const std::string& unit = design.lens.unit;
  const bool is_steep = rule.steepest_degrees() > kSteepDegrees;
  std::erase_if(summary.warnings, [&](const Warning& warning) {
    return warning.code == "outliers" || warning.code == "under_resolved" ||
           (warning.code == "not_integrable" && (design.reached || is_steep));
  });
  if (design.reached && between <= tolerance) return;
  if (!design.reached) {
    const DesignPass& left = design.passes[design.best_pass];
    const auto is_worst = [&](Vec2 error) { return std::hypot(error.x, error.y) == left.largest; };
    const auto worst = std::ranges::find_if(design.errors, is_worst) - design.errors.begin();
    summary.warnings.push_back(
        {"targets_not_reached",
         fmt::format("{}; the best one leaves {:.3g} {} rms (largest {:.3g}, at {}), against a "
                     "tolerance of {:.3g} (--tolerance). If they are measured spots, use `sagfit "
                     "measure`",
                     settled ? "no smooth surface on these spans reaches the targets"
                             : "the passes ran out before a surface reached the targets",
                     left.rms, unit, left.largest, options.name_target(static_cast<size_t>(worst)),
                     tolerance)});
  } else {
    summary.warnings.push_back(
        {"error_between_targets",
         std::isnan(between)
             ? "all targets lie at the rim, so nothing checks the surface between them; give more"
             : fmt::format(
                   "the targets are met, but those held out of the fit miss by {:.3g} {} rms, "
                   "against a tolerance of {:.3g}, and rays between them may too; give {}",
                   between, unit, tolerance,
                   options.fit.spans ? "more targets or more spans" : "more targets")});
  }
  if (is_steep) {
    summary.warnings.push_back(
        {"too_steep",
         fmt::format("the surface is at {:.1f} degrees for {}, which is too steep to hold the "
                     "tolerance near there; bend the outer rays less, or leave them out",
                     rule.steepest_degrees(), options.name_target(rule.steepest()))});
  }
}

void warn_of_places(const DesignGoals& goals, Sequence stages, size_t unknown,
                    Reconstruction& lens) {
  constexpr double kRounded = 1e-4;  // of the distance: a file may have no more than five digits
  const double lever = lever_of(stages, unknown);
  stages[unknown].shape = SplineIntersector(lens.surface);
  size_t outside = 0, lost = 0;
  double lift = 0;
  for (size_t i = 0; i < goals.size(); ++i) {
    const TracedRay ray = goals.traced(stages, i);
    outside += ray.is_extrapolated ? 1 : 0;
    const bool counts = lens.robust_weights.empty() || lens.robust_weights[i] > 0;
    lost += counts && ray.outcome != Outcome::ok ? 1 : 0;
    lift = std::max(lift, std::abs(goals.destination(i).lift()));
  }
  std::vector<Warning>& warnings = lens.summary.warnings;
  if (outside > 0) warnings.push_back(extrapolation_warning(outside, goals.size()));
  if (lost > 0) {
    warnings.push_back(
        {"rays_lost",
         fmt::format("{} of {} rays pass outside the saved surface, or are lost after it", lost,
                     goals.size())});
  }
  if (lift <= kRounded * lever) return;
  warnings.push_back(
      {"targets_off_surface",
       fmt::format("the targets lie up to {:.3g} {} off the last surface, so the rays "
                   "head for them and land elsewhere; target_z is in the system's axes",
                   lift, lens.unit)});
}

}  // namespace sagfit::detail
