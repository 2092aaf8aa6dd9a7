#include "sagfit/design.hpp"

#include <algorithm>

#include "design/design_warnings.hpp"
#include "design/detector_turn.hpp"
#include "design/equal_paths.hpp"
#include "design/kept_targets.hpp"
#include "design/landing_rule.hpp"
#include "design/settling.hpp"
#include "sagfit/units.hpp"
#include "support/fail.hpp"
#include "surface/polygon.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

// Well inside any diffraction spot.
constexpr double kDefaultToleranceMetres = 1e-7;

double tolerance_of(const System& system, const DesignOptions& options) {
  const double tolerance = options.tolerance.value_or(
      kDefaultToleranceMetres / metres_per_unit(system.unit).value_or(*metres_per_unit("mm")));
  if (!(tolerance > 0)) fail("the tolerance is {}; it must be positive", tolerance);
  return tolerance;
}

// More than a new choice of model explains.
constexpr double kGrowth = 1.1;

double between_of(const Design& design) {
  return design.lens.summary.landing.value_or(Landing{}).between_targets;
}

std::vector<std::string> remarks_for(const Design& design, const std::vector<bool>& were_full) {
  std::vector<std::string> remarks = {"as given"};
  const double least = design.passes[design.best_pass].rms;
  for (size_t k = 1; k < design.passes.size(); ++k) {
    const DesignPass& pass = design.passes[k];
    remarks.emplace_back(k == design.best_pass ? "saved: the full pass that lands closest"
                         : !were_full[k]       ? "quick: a step only, with an untested model"
                         : pass.lost > 0       ? "full, but loses rays"
                         : pass.rms < least    ? "full"
                                               : "full, but the saved pass lands closer");
  }
  return remarks;
}

// A fit takes what it cannot predict for noise, though exact targets have none. Meeting them all is
// better unless the targets held out then miss by more, as they do with noise or a twist.
Design best_design(AtTheTolerance& rule, bool& is_settled) {
  Design smooth = rule.converge();
  is_settled = rule.is_settled();
  const std::vector<DesignPass>& passes = rule.passes();
  if (!smooth.reached && passes[0].lost == 0 &&
      passes[smooth.best_pass].rms > kGrowth * passes[0].rms)
    rule.diverge("no pass improved on the start");
  const size_t smooth_passes = passes.size();
  const std::vector<Warning>& warnings = smooth.lens.summary.warnings;
  const bool has_curl = std::ranges::count(warnings, "not_integrable", &Warning::code) > 0;
  std::optional<Design> exact =
      smooth.reached || has_curl ? std::nullopt : rule.interpolate(smooth);
  const bool is_better =
      exact && exact->reached && between_of(*exact) < kGrowth * between_of(smooth);
  const std::string reason = exact && exact->reached
                                 ? fmt::format(
                                       "rejected: forced through the targets, it misses between "
                                       "them by {:.3g}, not {:.3g}",
                                       between_of(*exact), between_of(smooth))
                                 : "rejected: forced through the targets, it still misses them";
  Design design = is_better ? std::move(*exact) : std::move(smooth);
  design.passes = passes;
  design.remarks = remarks_for(design, rule.were_full());
  for (size_t k = smooth_passes; k < passes.size() && !is_better; ++k) design.remarks[k] = reason;
  return design;
}

// The ray's point that is nearest to the held one, if that lies in a hole or beside the rays.
std::optional<Vec3> point_to_hold_instead(const EqualPaths& start, const Pose& pose) {
  constexpr double kSpacings = 2;  // a place among the rays is within one of some ray
  if (start.points.empty()) return std::nullopt;

  Vec3 nearest{kInfinity, 0, 0};
  const auto gap = [&](Vec3 p) { return std::hypot(p.x - start.held.x, p.y - start.held.y); };
  for (const Deflection& ray : start.points) {
    const Vec3 own = pose.to_own(ray.point);

    if (gap(own) < gap(nearest)) nearest = own;
  }
  const Domain box = bounding_box(places_in(pose, start.points));
  const double cell = box.width() * box.height() / static_cast<double>(start.points.size());
  return gap(nearest) > kSpacings * std::sqrt(cell) ? std::optional(nearest) : std::nullopt;
}

Design design_for(const DesignGoals& goals, const System& system, const Sequence& stages,
                  size_t unknown, const DesignOptions& options, FitOptions fitting) {
  const double tolerance = tolerance_of(system, options);
  if (options.max_passes < 1)
    fail("the pass limit is {}; it must be at least 1", options.max_passes);
  if (goals.size() < 3) fail("there are {} targets; a surface needs at least three", goals.size());
  if (!fitting.pins.empty() || !fitting.heights.x.empty())
    fail("a design holds the centre thickness, and takes no other pins or heights");
  fitting.unit = system.unit;
  const EqualPaths start = equal_paths(goals, stages, unknown);
  const auto holding = [&](const HeldHeight& held) {
    AtTheTolerance rule(goals, stages, unknown,
                        {held, fitting, tolerance, lever_of(stages, unknown), options.weights},
                        {goals, stages, unknown, start.points}, options.max_passes);
    bool is_settled = false;
    Design design = best_design(rule, is_settled);
    add_landing_warnings(design, rule, is_settled, options);
    warn_of_places(goals, stages, unknown, design.lens);
    return design;
  };
  const HeldHeight as_asked(system.elements[unknown].shape, start.held);
  const std::optional<Vec3> instead = point_to_hold_instead(start, stages[unknown].pose);
  if (!instead) return holding(as_asked);
  // A height far from the rays is extrapolated, and may throw each pass off by more than the last.
  std::optional<Design> first;
  try {
    first = holding(as_asked);
    if (first->reached) return std::move(*first);
    Design second = holding(HeldHeight(*instead));
    return std::move(second.reached ? second : *first);
  } catch (const Error&) {
    return first ? std::move(*first) : holding(HeldHeight(*instead));
  }
}

constexpr const char* kCurlInTargets =
    "the targets hold curl and not just noise, so no surface meets them all";

// None if the last surface is tilted, since the advice names the system's axes.
Sightings as_spots(const Sequence& start, size_t unknown, const LaunchGoals& goals) {
  const Pose& last = start.back().pose;
  std::vector<Spot> spots;
  for (size_t i = 0; i < goals.size() && !last.is_tilted(); ++i) {
    if (const std::optional<Vec3> point = goals.destination(i).point())
      spots.push_back({goals.launch(i), {last.to_own(*point).x, last.to_own(*point).y}});
  }
  return Sightings(spots, start, unknown, 1).thinned(kFewRays);
}

template <class Target>
Design design_for_rays(const System& system, size_t unknown, std::span<const Target> targets,
                       const DesignOptions& options) {
  const Sequence stages = stages_to_reshape(system, unknown);
  const KeptTargets kept(targets.size(), options);
  return passing_on_stops(options.fit, [&](const FitOptions& fitting) {
    return kept.in_all([&] {
      const LaunchGoals goals(stages, unknown, kept.of(targets));
      const auto get_few = [&] { return as_spots(stages, unknown, goals); };
      Design design = naming_turn(get_few, stages, "target", [&] {
        return design_for(goals, system, stages, unknown, kept.options(), fitting);
      });
      const double miss = design.passes[design.best_pass].rms;
      warn_of_turn(design.reached ? "" : find_turn(get_few(), stages, design.lens, miss, "target"),
                   kCurlInTargets, design.lens.summary.warnings);
      return design;
    });
  });
}

}  // namespace

Design design_surface(const System& system, size_t unknown, std::span<const LandingTarget> targets,
                      const DesignOptions& options) {
  return design_for_rays(system, unknown, targets, options);
}

Design design_surface(const System& system, size_t unknown, std::span<const RayTarget> targets,
                      const DesignOptions& options) {
  return design_for_rays(system, unknown, targets, options);
}

Design design_surface(const System& system, size_t unknown, size_t mask,
                      std::span<const LandingError> errors, const DesignOptions& options) {
  const Sequence stages = stages_to_reshape(system, unknown);
  if (mask <= unknown || mask + 1 >= stages.size()) {
    fail("the mask must come after the unknown surface and before the last one");
  }
  const KeptTargets kept(errors.size(), options);
  return passing_on_stops(options.fit, [&](const FitOptions& fitting) {
    return kept.in_all([&] {
      const MaskGoals goals(system.source, stages, unknown, mask, kept.of(errors));
      Design design = design_for(goals, system, stages, unknown, kept.options(), fitting);
      warn_of_turn("", kCurlInTargets, design.lens.summary.warnings);
      return design;
    });
  });
}

}  // namespace sagfit
