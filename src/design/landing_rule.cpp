#include "design/landing_rule.hpp"

#include <algorithm>

#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Of the tolerance, or of the error so far: nothing smaller is worth any work.
constexpr double kFarBelow = 1e-2;

}  // namespace

AtTheTolerance::AtTheTolerance(const DesignGoals& goals, Sequence start, size_t unknown,
                               SurfaceFitter fitter, PlacedRays rays, int max_passes)
    : goals_(goals),
      start_(std::move(start)),
      unknown_(unknown),
      fitter_(std::move(fitter)),
      max_passes_(max_passes),
      rays_(std::move(rays)) {
  passes_.push_back(trace(start_, nullptr));
}

Design AtTheTolerance::converge() {
  std::optional<Design> best = run_from(start_);
  if (overhangs()) fail_on_steepness();
  if (!best) diverge("rays are lost in every pass");
  return std::move(*best);
}

std::optional<Design> AtTheTolerance::interpolate(const Design& smooth) {
  if (std::ssize(passes_) > max_passes_ || steepest_degrees_ > kHopelessDegrees ||
      !fitter_.interpolate(smooth.lens.summary.spans, goals_.size()))
    return std::nullopt;
  rms_before_refining_ = 0;
  Sequence stages = start_;
  stages[unknown_].shape = continued(smooth.lens.surface);
  try {
    return run_from(stages);
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::optional<Design> AtTheTolerance::run_from(const Sequence& stages) {
  like_.reset();
  best_.reset();
  idle_passes_ = 0;
  is_settled_ = false;
  run_passes(*this, stages, unknown_);
  std::optional<Design> best = std::move(best_);
  if (!best || overhangs()) return best;
  Sequence built = stages;
  built[unknown_].shape = continued(best->lens.surface);
  rays_.follow(built);
  const double left = passes_[best->best_pass].rms;
  const double between = error_between_targets(
      best_fitter_, goals_, WantedSlopes(rays_, built, unknown_), built, unknown_, best->lens);
  best->lens.summary.landing = {left, std::isnan(between) ? between : std::max(between, left),
                                fitter_.tolerance()};
  return best;
}

const Surface& AtTheTolerance::fit_next(const Sequence& stages) {
  constexpr size_t kPassesOfGrace = 3;  // by then the rays meet the surface near their last places
  const size_t pass = passes_.size();
  if (pass > 1) rays_.follow(stages);
  const WantedSlopes wanted(rays_, stages, unknown_);
  steepest_ = wanted.steepest;
  steepest_degrees_ = wanted.steepest_degrees;
  if (overhangs() && pass > kPassesOfGrace) fail_on_steepness();
  if (std::ssize(passes_) == max_passes_) like_.reset();
  return trial_
      .emplace(Design{.lens = like_
                                  ? fitter_.fit_like(*like_, wanted, kFarBelow * passes_.back().rms)
                                  : fitter_.fit(wanted),
                      .best_pass = pass})
      .lens.surface;
}

bool AtTheTolerance::stops(Sequence& stages) {
  constexpr double kQuickGain = 0.7;  // a steep dome gains 0.4 a pass
  constexpr double kAnyGain = 0.95;   // slower than this, the passes would run out first
  constexpr int kPatience = 2;        // full passes in a row that gain nothing
  if (!trial_) return true;
  const bool is_full = !like_;
  const DesignPass before = passes_.back(), now = trace(stages, &*trial_);
  passes_.push_back(now);
  were_full_.push_back(is_full);
  const bool has_run_out = std::ssize(passes_) > max_passes_;
  if (has_run_out && !best_ && steepest_degrees_ <= kSteepDegrees) rays_.check_hits(stages);
  trial_->reached = now.rms <= fitter_.tolerance();
  choose_next_start(stages, trial_->lens.surface);

  const double least = best_ ? passes_[best_->best_pass].rms : kInfinity;
  // A full pass that gives up a quick one's gain has moved the heights, so the slopes change.
  const bool has_moved = is_full && best_ && trial_->reached && now.rms > before.rms;
  const double last = before.lost > 0 || has_moved ? kInfinity : before.rms;
  like_.reset();
  if (now.rms < kQuickGain * std::min(least, last) && now.rms > kFarBelow * fitter_.tolerance())
    like_ = trial_->lens.summary;
  if (!is_full) return has_run_out;

  idle_passes_ = now.lost == 0 && now.rms < kAnyGain * least ? 0 : idle_passes_ + 1;
  if (now.lost == 0 && now.rms < least) {
    best_ = std::move(trial_);
    best_fitter_ = fitter_;
  }
  if (!best_ || like_ || (!best_->reached && idle_passes_ < kPatience)) return has_run_out;
  idle_passes_ = 0;
  is_settled_ = best_->reached || !refine(*best_, stages);
  return is_settled_ || has_run_out;
}

DesignPass AtTheTolerance::trace(const Sequence& stages, Design* trial) const {
  DesignPass pass;
  double total = 0;
  std::span<const double> factors;
  if (trial != nullptr) factors = trial->lens.robust_weights;
  for (size_t i = 0; i < goals_.size(); ++i) {
    const Vec2 error = goals_.landing_error(stages, i);
    if (trial != nullptr) trial->errors.push_back(error);
    const double size = std::hypot(error.x, error.y), weight = fitter_.weight(i, factors);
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

// A quick pass that makes things much worse is a poor start for the next. A full one is a good
// start even so: it has smoothed away wiggles that met the targets at the wrong heights.
void AtTheTolerance::choose_next_start(Sequence& stages, const Surface& latest) {
  constexpr double kMuchWorse = 3;  // passes that overshoot by less recover by themselves
  const DesignPass& now = passes_.back();
  if (now.lost == 0 && (were_full_.back() || now.rms < closest_rms_)) {
    closest_ = latest;
    closest_rms_ = now.rms;
  } else if (closest_ && (now.lost > 0 || now.rms > kMuchWorse * closest_rms_)) {
    stages[unknown_].shape = continued(*closest_);
  }
}

// A fit leaves room for noise, but exact targets can carry more spans. The smoothing is chosen
// anew, and keeps those spans from following what no smooth surface has.
bool AtTheTolerance::refine(const Design& best, Sequence& stages) {
  constexpr double kHelped = 0.7;               // twice the spans should leave an eighth
  constexpr double kMostCells = 320.0 * 320.0;  // a solve then takes a second
  const FitSummary& summary = best.lens.summary;
  const Spans finer{2 * summary.spans.x, 2 * summary.spans.y};
  const double rms = passes_[best.best_pass].rms;
  if (fitter_.has_given_spans() || steepest_degrees_ > kHopelessDegrees ||
      rms > kHelped * rms_before_refining_ ||
      static_cast<double>(finer.x) * finer.y > (summary.base ? kMostCellsWithBase : kMostCells)) {
    return false;
  }
  rms_before_refining_ = rms;
  fitter_.use_spans(finer);
  stages[unknown_].shape = continued(best.lens.surface);
  return true;
}

bool AtTheTolerance::overhangs() const {
  constexpr double kVertical = 90;
  return steepest_degrees_ > kVertical;
}

void AtTheTolerance::fail_after(const Error& error) const {
  const auto* of_one = dynamic_cast<const SampleError*>(&error);
  if (of_one == nullptr || steepest_degrees_ > kSteepDegrees) diverge(error.what());
  const size_t done = passes_.size() - 1;
  fail_at(of_one->index(), "after {} pass{}, {}", done, done > 1 ? "es" : "", of_one->cause());
}

void AtTheTolerance::fail_on_steepness() const {
  if (overhangs()) {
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

void AtTheTolerance::diverge(std::string_view cause) const {
  if (steepest_degrees_ > kSteepDegrees) fail_on_steepness();
  std::string history;
  for (const DesignPass& pass : passes_)
    history += fmt::format("{}{:.3g}", history.empty() ? "" : ", ", pass.rms);
  fail("the design diverges: {} (rms landing error of each pass: {})", cause, history);
}

}  // namespace sagfit::detail
