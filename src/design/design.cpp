#include "sagfit/design.hpp"

#include <algorithm>

#include "design/detector_turn.hpp"
#include "design/kept_targets.hpp"
#include "design/settling.hpp"
#include "design/surface_fitter.hpp"
#include "sagfit/units.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

// From here a slope changes so fast that no even spans can follow it to the rim.
constexpr double kSteepDegrees = 75;
// From here even 1024 spans put only a knot or two in the last bend.
constexpr double kHopelessDegrees = 85;
// Well inside any diffraction spot.
constexpr double kDefaultToleranceMetres = 1e-7;

double tolerance_of(const System& system, const DesignOptions& options) {
  const double tolerance = options.tolerance.value_or(
      kDefaultToleranceMetres / metres_per_unit(system.unit).value_or(*metres_per_unit("mm")));
  if (!(tolerance > 0)) fail("the tolerance is {}; it must be positive", tolerance);
  return tolerance;
}

class Designer {
 public:
  Designer(const System& system, Sequence stages, size_t unknown, const DesignGoals& goals,
           const DesignOptions& options)
      : unit_(system.unit),
        stages_(std::move(stages)),
        unknown_(unknown),
        goals_(goals),
        options_(options),
        tolerance_(tolerance_of(system, options)),
        fitter_(system, unknown, options.fit, tolerance_, options.weights) {
    if (options.max_passes < 1)
      fail("the pass limit is {}; it must be at least 1", options.max_passes);
    if (goals.size() < 3)
      fail("there are {} targets; a surface needs at least three", goals.size());
    if (!options.fit.pins.empty() || !options.fit.heights.x.empty()) {
      fail("a design holds the centre thickness, and takes no other pins or heights");
    }
  }

  Design run() {
    passes_.push_back(statistics(landing_errors()));
    Outcome found = converge(true);
    if (steepest_degrees_ > kVertical) fail_on_steepness();
    if (!found.best) diverge("rays are lost in every pass");
    Design design = std::move(*found.best);
    if (!design.reached && passes_[0].lost == 0 && rms_of(design) > kGrowth * passes_[0].rms) {
      diverge("no pass improved on the start");
    }
    if (std::optional<Design> exact = interpolated(design)) design = std::move(*exact);
    design.passes = passes_;
    judge(design, found.is_settled);
    check_apertures(design.lens);
    return design;
  }

 private:
  static constexpr double kVertical = 90;
  // Of the tolerance, or of the error so far: nothing smaller is worth any work.
  static constexpr double kFarBelow = 1e-2;
  // More than a new choice of model explains.
  static constexpr double kGrowth = 1.1;

  struct Outcome {
    std::optional<Design> best;
    bool is_settled = false;
  };

  double rms_of(const Design& design) const { return passes_[design.best_pass].rms; }
  static double between_of(const Design& design) {
    return design.lens.summary.landing.value_or(Landing{}).between_targets;
  }

  // Quick passes keep the form of the last base while they gain. A full one then chooses anew, and
  // only those can be the result, since only they have a tested base and a whole error bar.
  Outcome converge(bool may_refine) {
    constexpr double kQuickGain = 0.7;  // a dome from a flat start gains 0.4 a pass
    constexpr double kAnyGain = 0.95;   // slower than this, the passes would run out first
    constexpr int kPatience = 2;        // full passes in a row that gain nothing
    Outcome found;
    SurfaceFitter best_fitter = fitter_;
    std::optional<FitSummary> like;
    for (int idle = 0; std::ssize(passes_) <= options_.max_passes && !found.is_settled;) {
      const bool is_full = !like || std::ssize(passes_) == options_.max_passes;
      const DesignPass before = passes_.back();
      Design trial = improve(is_full ? std::nullopt : like);
      const DesignPass now = passes_.back();
      const double least = found.best ? rms_of(*found.best) : kInfinity;
      like.reset();
      // A full pass that gives up a quick one's gain has moved the heights, so the slopes change.
      const bool has_moved = is_full && found.best && trial.reached && now.rms > before.rms;
      const double last = before.lost > 0 || has_moved ? kInfinity : before.rms;
      if (now.rms < kQuickGain * std::min(least, last) && now.rms > kFarBelow * tolerance_) {
        like = trial.lens.summary;
      }
      if (!is_full) continue;
      idle = now.lost == 0 && now.rms < kAnyGain * least ? 0 : idle + 1;
      if (now.lost == 0 && now.rms < least) {
        found.best = std::move(trial);
        best_fitter = fitter_;
      }
      if (!found.best || like || (!found.best->reached && idle < kPatience)) continue;
      found.is_settled = found.best->reached || !may_refine || !refine(*found.best);
      idle = 0;
    }
    if (found.best && steepest_degrees_ <= kVertical) {
      const double left = rms_of(*found.best);
      const double between =
          error_between_targets(best_fitter, goals_, stages_, unknown_, found.best->lens);
      found.best->lens.summary.landing = {
          left, std::isnan(between) ? between : std::max(between, left), tolerance_};
    }
    return found;
  }

  // A fit takes what it cannot predict for noise, though exact targets have none. Meeting them all
  // is better unless the targets held out then miss by more, as they do with noise or a twist.
  std::optional<Design> interpolated(const Design& smooth) {
    const std::vector<Warning>& warnings = smooth.lens.summary.warnings;
    const bool has_curl = std::any_of(warnings.begin(), warnings.end(),
                                      [](const Warning& w) { return w.code == "not_integrable"; });
    if (smooth.reached || has_curl || steepest_degrees_ > kHopelessDegrees ||
        !fitter_.interpolate(smooth.lens.summary.spans, goals_.size())) {
      return std::nullopt;
    }
    stages_[unknown_].shape = continued(smooth.lens.surface);
    try {
      std::optional<Design> exact = converge(false).best;
      if (exact && exact->reached && between_of(*exact) < kGrowth * between_of(smooth))
        return exact;
    } catch (const Error&) {
      // The smooth surface stands.
    }
    return std::nullopt;
  }

  [[noreturn]] void fail_on_steepness() const {
    if (steepest_degrees_ > kVertical) {
      fail_at(steepest_,
              "the surface would have to overhang for this ray, at {:.1f} degrees, so no z(x, y) "
              "meets the targets; bend the outer rays less, or leave them out",
              steepest_degrees_);
    }
    fail_at(steepest_,
            "the surface is too steep at this ray, {:.1f} degrees, for the passes to converge; "
            "bend the outer rays less, or leave them out",
            steepest_degrees_);
  }

  [[noreturn]] void diverge(std::string_view cause) const {
    if (steepest_degrees_ > kSteepDegrees) fail_on_steepness();
    std::string history;
    for (const DesignPass& pass : passes_)
      history += fmt::format("{}{:.3g}", history.empty() ? "" : ", ", pass.rms);
    fail("the design diverges: {} (rms landing error of each pass: {})", cause, history);
  }

  // Targets are exact, so the landing errors say more than the fit's own checks on its slopes.
  void judge(Design& design, bool settled) const {
    FitSummary& summary = design.lens.summary;
    const double between = between_of(design);
    const bool is_steep = steepest_degrees_ > kSteepDegrees;
    std::erase_if(summary.warnings, [&](const Warning& warning) {
      return warning.code == "outliers" || warning.code == "under_resolved" ||
             (warning.code == "not_integrable" && (design.reached || is_steep));
    });
    if (design.reached && between <= tolerance_) return;
    if (!design.reached) {
      const DesignPass& left = passes_[design.best_pass];
      const auto is_worst = [&](Vec2 error) {
        return std::hypot(error.x, error.y) == left.largest;
      };
      const auto worst = std::ranges::find_if(design.errors, is_worst) - design.errors.begin();
      summary.warnings.push_back(
          {"targets_not_reached",
           fmt::format("{}; the best one leaves {:.3g} {} rms (largest {:.3g}, at {}), against a "
                       "tolerance of {:.3g} (--tolerance). If they are measured spots, use `sagfit "
                       "measure`",
                       settled ? "no smooth surface on these spans reaches the targets"
                               : "the passes ran out before a surface reached the targets",
                       left.rms, unit_, left.largest,
                       options_.name_target(static_cast<size_t>(worst)), tolerance_)});
    } else {
      summary.warnings.push_back(
          {"error_between_targets",
           std::isnan(between)
               ? "all targets lie at the rim, so nothing checks the surface between them; give more"
               : fmt::format(
                     "the targets are met, but those held out of the fit miss by {:.3g} {} rms, "
                     "against a tolerance of {:.3g}, and rays between them may too; give {}",
                     between, unit_, tolerance_,
                     options_.fit.spans ? "more targets or more spans" : "more targets")});
    }
    if (is_steep) {
      summary.warnings.push_back(
          {"too_steep",
           fmt::format("the surface is at {:.1f} degrees for {}, which is too steep to hold the "
                       "tolerance near there; bend the outer rays less, or leave them out",
                       steepest_degrees_, options_.name_target(steepest_))});
    }
  }

  void check_apertures(Reconstruction& lens) {
    stages_[unknown_].shape = continued(lens.surface);
    size_t outside = 0;
    for (size_t i = 0; i < goals_.size(); ++i)
      outside += goals_.traced(stages_, i).is_extrapolated ? 1 : 0;
    if (outside > 0) lens.summary.warnings.push_back(extrapolation_warning(outside, goals_.size()));
  }

  DesignPass statistics(std::span<const Vec2> errors, std::span<const double> factors = {}) const {
    DesignPass pass;
    double total = 0;
    for (size_t i = 0; i < errors.size(); ++i) {
      const double size = std::hypot(errors[i].x, errors[i].y), weight = fitter_.weight(i, factors);
      if (weight == 0) continue;
      pass.lost += std::isnan(size) ? 1 : 0;
      if (std::isnan(size)) continue;
      pass.rms += weight * size * size;
      total += weight;
      pass.largest = std::max(pass.largest, size);
    }
    pass.rms = std::sqrt(pass.rms / total);
    return pass;
  }

  std::vector<Vec2> landing_errors() const {
    std::vector<Vec2> errors(goals_.size());
    for (size_t i = 0; i < errors.size(); ++i) errors[i] = goals_.landing_error(stages_, i);
    return errors;
  }

  // A fit leaves room for noise, but exact targets can carry more spans. The smoothing is chosen
  // anew, and keeps those spans from following what no smooth surface has.
  bool refine(const Design& best) {
    constexpr double kHelped = 0.7;               // twice the spans should leave an eighth
    constexpr double kMostCells = 320.0 * 320.0;  // a solve then takes a second
    const FitSummary& summary = best.lens.summary;
    const Spans finer{2 * summary.spans.x, 2 * summary.spans.y};
    const double rms = passes_[best.best_pass].rms;
    if (options_.fit.spans || steepest_degrees_ > kHopelessDegrees ||
        rms > kHelped * rms_before_refining_ ||
        static_cast<double>(finer.x) * finer.y > (summary.base ? kMostCellsWithBase : kMostCells)) {
      return false;
    }
    rms_before_refining_ = rms;
    fitter_.use_spans(finer);
    stages_[unknown_].shape = continued(best.lens.surface);
    return true;
  }

  Design improve(const std::optional<FitSummary>& like) {
    const size_t pass = passes_.size();
    constexpr size_t kPassesOfGrace =
        3;  // by then the rays meet the surface near their last places
    std::optional<Reconstruction> lens;
    try {
      const WantedSlopes wanted(goals_, stages_, unknown_);
      steepest_ = wanted.steepest;
      steepest_degrees_ = wanted.steepest_degrees;
      if (steepest_degrees_ > kVertical && pass > kPassesOfGrace) fail_on_steepness();
      lens = like ? fitter_.fit_like(*like, wanted, kFarBelow * passes_.back().rms)
                  : fitter_.fit(wanted);
    } catch (const SampleError& error) {
      if (pass == 1) throw;  // the fault lies with the targets themselves
      if (steepest_degrees_ > kSteepDegrees) fail_on_steepness();
      fail_at(error.index(), "after {} pass{}, {}", pass - 1, pass > 2 ? "es" : "", error.cause());
    } catch (const Error& error) {
      if (pass == 1) throw;
      diverge(error.what());
    }
    stages_[unknown_].shape = continued(lens->surface);
    Design design{
        .lens = std::move(*lens), .best_pass = passes_.size(), .errors = landing_errors()};
    passes_.push_back(statistics(design.errors, design.lens.robust_weights));
    design.reached = passes_.back().rms <= tolerance_;
    constexpr double kMuchWorse = 3;  // passes that overshoot by less recover by themselves
    // A quick pass that makes things much worse is a poor start for the next. A full one is a good
    // start even so: it has smoothed away wiggles that met the targets at the wrong heights.
    const DesignPass& now = passes_.back();
    if (now.lost == 0 && (!like || now.rms < closest_rms_)) {
      closest_ = design.lens.surface;
      closest_rms_ = now.rms;
    } else if (closest_ && (now.lost > 0 || now.rms > kMuchWorse * closest_rms_)) {
      stages_[unknown_].shape = continued(*closest_);
    }
    return design;
  }

  std::string unit_;
  Sequence stages_;
  size_t unknown_;
  const DesignGoals& goals_;
  const DesignOptions& options_;
  double tolerance_;
  SurfaceFitter fitter_;
  std::vector<DesignPass> passes_;
  std::optional<Surface> closest_;
  size_t steepest_ = 0;
  double closest_rms_ = kInfinity, rms_before_refining_ = kInfinity, steepest_degrees_ = 0;
};

constexpr const char* kCurlInTargets =
    "the targets hold curl and not just noise, so no surface meets them all";

// None if the last surface is tilted, since targets are in the system's axes and spots in its own.
Sightings as_spots(const Sequence& start, size_t unknown, std::span<const LandingTarget> targets) {
  const Pose& last = start.back().pose;
  std::vector<Spot> spots;
  for (const auto& [ray, landing] : targets.first(last.is_tilted() ? 0 : targets.size()))
    spots.push_back({ray, {landing.x - last.position().x, landing.y - last.position().y}});
  return Sightings(spots, start, unknown, 1).thinned(kFewRays);
}

}  // namespace

Design design_surface(const System& system, size_t unknown, std::span<const LandingTarget> targets,
                      const DesignOptions& options) {
  const Sequence stages = stages_to_reshape(system, unknown);
  const KeptTargets kept(targets.size(), options);
  const std::vector<LandingTarget> own = kept.of(targets);
  return kept.in_all([&] {
    const LaunchGoals goals(unknown, own);
    const auto get_few = [&] { return as_spots(stages, unknown, own); };
    Design design = naming_turn(get_few, stages, "target", [&] {
      return Designer(system, stages, unknown, goals, kept.options()).run();
    });
    const double miss = design.passes[design.best_pass].rms;
    warn_of_turn(design.reached ? "" : find_turn(get_few(), stages, design.lens, miss, "target"),
                 kCurlInTargets, design.lens.summary.warnings);
    return design;
  });
}

Design design_surface(const System& system, size_t unknown, size_t mask,
                      std::span<const LandingError> errors, const DesignOptions& options) {
  const Sequence stages = stages_to_reshape(system, unknown);
  if (mask <= unknown || mask + 1 >= stages.size()) {
    fail("the mask must come after the unknown surface and before the last one");
  }
  const KeptTargets kept(errors.size(), options);
  return kept.in_all([&] {
    const MaskGoals goals(system.source, stages, unknown, mask, kept.of(errors));
    Design design = Designer(system, stages, unknown, goals, kept.options()).run();
    warn_of_turn("", kCurlInTargets, design.lens.summary.warnings);
    return design;
  });
}

}  // namespace sagfit
