#include "sagfit/design.hpp"

#include <algorithm>

#include "optics/design_goals.hpp"
#include "optics/vectors.hpp"
#include "sagfit/units.hpp"
#include "support/fail.hpp"
#include "surface/polygon.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

// Rays move from pass to pass, so the domain leaves them a little room, and the surface of the
// last pass is continued well beyond it.
constexpr double kDomainMargin = 0.01;
constexpr double kContinuation = 0.5;
// Well inside any diffraction spot.
constexpr double kDefaultToleranceMetres = 1e-7;

DesignPass statistics(std::span<const Vec2> errors) {
  DesignPass pass;
  for (const Vec2 error : errors) {
    const double size = std::hypot(error.x, error.y);
    pass.lost += std::isnan(size) ? 1 : 0;
    if (std::isnan(size)) continue;
    pass.rms += size * size;
    pass.largest = std::max(pass.largest, size);
  }
  pass.rms = std::sqrt(pass.rms / static_cast<double>(errors.size() - pass.lost));
  return pass;
}

class Designer {
 public:
  Designer(const System& system, Sequence stages, size_t unknown, const DesignGoals& goals,
           const DesignOptions& options)
      : system_(system),
        stages_(std::move(stages)),
        unknown_(unknown),
        goals_(goals),
        options_(options),
        tolerance_(options.tolerance.value_or(
            kDefaultToleranceMetres /
            metres_per_unit(system.unit).value_or(*metres_per_unit("mm")))) {
    if (!(tolerance_ > 0)) fail("the tolerance is {}; it must be positive", tolerance_);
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
    std::optional<Design> best;
    bool settled = false;
    for (int pass = 1; pass <= options_.max_passes && !settled; ++pass) {
      Design trial = improve(pass);
      const DesignPass& now = passes_.back();
      if (now.lost == 0 && (!best || now.rms < passes_[best->best_pass].rms))
        best = std::move(trial);
      settled = has_settled();
      if (settled && best && passes_[best->best_pass].rms > tolerance_)
        settled = !refine(best->lens.summary.spans);
      if (!settled && is_diverging()) diverge("the landing error keeps growing");
    }
    if (!best) diverge("rays are lost in every pass");
    best->passes = passes_;
    const DesignPass& left = passes_[best->best_pass];
    best->reached = left.rms <= tolerance_;
    if (!best->reached) {
      if (!settled && passes_[0].lost == 0 && left.rms >= passes_[0].rms)
        diverge("no pass improved on the start");
      best->lens.summary.warnings.push_back(
          {"targets_not_reached",
           fmt::format("{}; the best one leaves {:.3g} {} rms (largest {:.3g}), against a "
                       "tolerance of {:.3g}",
                       settled ? "no smooth surface on these spans reaches the targets"
                               : "the passes ran out before a surface reached the targets",
                       left.rms, system_.unit, left.largest, tolerance_)});
    }
    return std::move(*best);
  }

 private:
  [[noreturn]] void diverge(std::string_view cause) const {
    std::string history;
    for (const DesignPass& pass : passes_)
      history += fmt::format("{}{:.3g}", history.empty() ? "" : ", ", pass.rms);
    fail("the design diverges: {} (rms landing error of each pass: {})", cause, history);
  }

  std::vector<Vec2> landing_errors() const {
    std::vector<Vec2> errors(goals_.size());
    for (size_t i = 0; i < errors.size(); ++i) errors[i] = goals_.landing_error(stages_, i);
    return errors;
  }

  bool has_settled() const {
    const DesignPass& now = passes_.back();
    const DesignPass& before = passes_[passes_.size() - 2];
    if (now.lost > 0) return false;
    constexpr double kFarBelow = 1e-3;  // of the tolerance: nothing more is worth a pass
    constexpr double kSlowing = 0.5;    // passes gain a digit each until the spline limits them
    constexpr double kStill = 0.01;     // a change that no further passes would add up to much
    if (now.rms <= tolerance_)
      return now.rms < kFarBelow * tolerance_ || now.rms > kSlowing * before.rms;
    return passes_.size() > 2 && before.lost == 0 &&
           std::abs(now.rms - before.rms) < kStill * now.rms;
  }

  // A fit leaves room for noise, but exact targets can carry more spans. The smoothing is
  // chosen anew, and keeps those spans from following what no smooth surface has.
  bool refine(Spans spans) {
    const Spans finer{spans.x + (spans.x + 4) / 5, spans.y + (spans.y + 4) / 5};
    const double rms = passes_.back().rms;
    constexpr double kHelped = 0.7;          // a fifth more spans should give 0.58
    constexpr double kNodesPerTarget = 3.5;  // each gives two slopes, and the corners are empty
    constexpr double kMostNodes = 1e5;       // seconds a pass
    if (options_.fit.spans || rms > kHelped * rms_before_refining_ ||
        (finer.x + 3.0) * (finer.y + 3.0) >
            std::min(kNodesPerTarget * static_cast<double>(goals_.size()), kMostNodes)) {
      return false;
    }
    rms_before_refining_ = rms;
    held_ = {finer, options_.fit.smoothing};
    return true;
  }

  bool is_diverging() const {
    const size_t n = passes_.size();
    const auto grew = [&](size_t back) {
      constexpr double kGrowth = 1.1;  // more than a new choice of model explains
      return passes_[n - back].rms > kGrowth * passes_[n - back - 1].rms;
    };
    return n > 4 && grew(1) && grew(2) && grew(3);
  }

  Design improve(int pass) {
    std::optional<Reconstruction> lens;
    try {
      lens = fit_wanted_slopes();
    } catch (const Error& error) {
      if (pass == 1) throw;  // the fault lies with the targets themselves
      diverge(error.what());
    }
    stages_[unknown_].shape = SplineIntersector(lens->surface, kContinuation);
    Design design{
        .lens = std::move(*lens), .best_pass = passes_.size(), .errors = landing_errors()};
    passes_.push_back(statistics(design.errors));
    // Choosing the model anew each time could keep the last small changes from dying out.
    const DesignPass& before = passes_[passes_.size() - 2];
    constexpr double kStalling = 0.8;  // the passes no longer gain much
    if (pass > 2 && passes_.back().rms > kStalling * before.rms && !held_) {
      held_ = {design.lens.summary.spans, design.lens.summary.smoothing};
    }
    return design;
  }

  Reconstruction fit_wanted_slopes() const {
    const Stage& stage = stages_[unknown_];
    std::vector<Vec2> points;
    std::vector<Vec3> incoming;
    std::vector<Vec3> outgoing;
    for (size_t i = 0; i < goals_.size(); ++i) {
      const Deflection wanted = goals_.wanted(stages_, i);
      points.push_back({wanted.point.x - stage.position.x, wanted.point.y - stage.position.y});
      incoming.push_back(wanted.incoming);
      outgoing.push_back(wanted.outgoing);
    }
    const std::vector<Vec2> slopes = slopes_from_rays(incoming, outgoing, stage.interface);
    std::vector<double> x, y, dzdx, dzdy;
    for (size_t i = 0; i < points.size(); ++i) {
      x.push_back(points[i].x);
      y.push_back(points[i].y);
      dzdx.push_back(slopes[i].x);
      dzdy.push_back(slopes[i].y);
    }
    FitOptions options = options_.fit;
    options.unit = system_.unit;
    if (held_) {
      options.spans = held_->spans;
      options.smoothing = held_->smoothing;
    }
    const Domain box = bounding_box(points);
    const double margin = kDomainMargin * std::max(box.width(), box.height());
    if (!options.domain && margin > 0) {
      options.domain = {box.x_min - margin, box.x_max + margin, box.y_min - margin,
                        box.y_max + margin};
    }
    const Vec2 centre = box.contains(0, 0) ? Vec2{} : box.centre();
    const double height = sag(system_.elements[unknown_].shape, centre.x, centre.y);
    if (std::isnan(height)) fail("the starting surface has no height at the centre, to hold");
    options.pins = {{centre.x, centre.y, height}};
    Reconstruction lens = fit({x, y, dzdx, dzdy}, options);
    if (!box.contains(0, 0)) {
      lens.summary.warnings.push_back(
          {"held_off_axis",
           fmt::format(
               "the rays do not surround the surface's axis, so its starting height was held at "
               "({:.6g}, {:.6g}); start from a shape that has the right height there",
               centre.x, centre.y)});
    }
    return lens;
  }

  const System& system_;
  Sequence stages_;
  size_t unknown_;
  const DesignGoals& goals_;
  const DesignOptions& options_;
  double tolerance_;
  std::vector<DesignPass> passes_;
  struct HeldModel {
    Spans spans;
    std::optional<double> smoothing;
  };
  std::optional<HeldModel> held_;
  double rms_before_refining_ = kInfinity;
};

Sequence design_stages(const System& system, size_t unknown) {
  Sequence stages = make_sequence(system);
  if (unknown + 1 >= stages.size()) fail("the unknown surface needs another after it, to land on");
  if (const auto* start = std::get_if<Surface>(&system.elements[unknown].shape)) {
    stages[unknown].shape = SplineIntersector(*start, kContinuation);
  }
  return stages;
}

}  // namespace

Design design_surface(const System& system, size_t unknown, std::span<const LandingTarget> targets,
                      const DesignOptions& options) {
  return Designer(system, design_stages(system, unknown), unknown, LaunchGoals(unknown, targets),
                  options)
      .run();
}

Design design_surface(const System& system, size_t unknown, size_t mask,
                      std::span<const LandingError> errors, const DesignOptions& options) {
  const Sequence stages = design_stages(system, unknown);
  if (mask <= unknown || mask + 1 >= stages.size()) {
    fail("the mask must come after the unknown surface and before the last one");
  }
  return Designer(system, stages, unknown, MaskGoals(system.source, stages, unknown, mask, errors),
                  options)
      .run();
}

}  // namespace sagfit
