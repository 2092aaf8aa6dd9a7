#include "design/settling.hpp"

#include <algorithm>

#include "design/surface_fitter.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "surface/pieces.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

Domain domain_of(const WantedSlopes& wanted, const FitOptions& options) {
  constexpr double kNearRim = 0.05;  // of the size: a spot lost there should not shrink the domain
  Domain box{kInfinity, -kInfinity, kInfinity, -kInfinity};
  const auto add = [&](double x, double y) {
    box = {std::min(box.x_min, x), std::max(box.x_max, x), std::min(box.y_min, y),
           std::max(box.y_max, y)};
  };
  for (size_t i = 0; i < wanted.x.size(); ++i) {
    if (wanted.wx[i] > 0) add(wanted.x[i], wanted.y[i]);
  }
  if (std::ranges::count_if(wanted.wx, [](double w) { return w > 0; }) < 3) {
    fail(
        "next to no ray both meets the unknown surface and could leave it for its spot; check the "
        "units, the directions, the distances and the indices");
  }
  const double margin = kNearRim * std::min(box.width(), box.height());
  const Domain near{box.x_min - margin, box.x_max + margin, box.y_min - margin, box.y_max + margin};
  for (size_t i = 0; i < wanted.x.size(); ++i) {
    if (wanted.wx[i] == 0 && near.contains(wanted.x[i], wanted.y[i])) add(wanted.x[i], wanted.y[i]);
  }
  for (const Vec3 pin : options.pins) add(pin.x, pin.y);
  for (size_t k = 0; k < std::min(options.heights.x.size(), options.heights.y.size()); ++k)
    add(options.heights.x[k], options.heights.y[k]);
  return box;
}

Settled fit_to(const Sightings& rays, const Sequence& stages, FitOptions options) {
  WantedSlopes wanted(rays, stages, rays.unknown(), options.threads);
  const Domain box = domain_of(wanted, options);
  if (!options.domain && box.width() > 0 && box.height() > 0) options.domain = box;
  Reconstruction result = fit(wanted.view(), options);
  return {std::move(result), std::move(wanted)};
}

struct PassChange {
  /// Of the slope residuals.
  double rms = 0;
  bool has_same_rays = true;

  PassChange(const Surface& surface, const WantedSlopes& before, const WantedSlopes& after) {
    double count = 0;
    for (size_t i = 0; i < before.x.size(); ++i) {
      has_same_rays &= (before.wx[i] > 0) == (after.wx[i] > 0);
      if (before.wx[i] == 0 || after.wx[i] == 0) continue;
      const Bicubic& spline = spline_at(surface, {before.x[i], before.y[i]});
      const SurfacePoint from = spline.at(before.x[i], before.y[i]),
                         to = spline.at(after.x[i], after.y[i]);
      rms += square(after.dzdx[i] - to.dzdx - (before.dzdx[i] - from.dzdx)) +
             square(after.dzdy[i] - to.dzdy - (before.dzdy[i] - from.dzdy));
      count += 2;
    }
    rms = std::sqrt(rms / count);
  }
};

// Stops when another pass would change nothing that the noise does not.
class AtTheNoise : public PassRule {
 public:
  AtTheNoise(const Sightings& rays, const Sightings& few, const Sequence& start,
             const FitOptions& options)
      : rays_(rays), few_(few), options_(options), before_(few, start, rays.unknown()) {}

  const Surface& fit_next(const Sequence& stages) override {
    passes_.clear();
    return passes_.emplace_back(fit_to(rays_, stages, options_)).fit.surface;
  }

  bool stops(Sequence& stages) override {
    constexpr int kMostPasses = 30;    // enough for a gain of a half
    constexpr int kPassesOfGrace = 6;  // a ray that still comes and goes grazes a rim
    constexpr double kOfNoise = 0.2;   // of the mean slope's error: adds 2 % to it
    constexpr double kStalled = 0.5;   // a new choice of model then moves more than the rays do
    constexpr double kRounding = 1e-14;
    const bool is_late = ++count_ > kPassesOfGrace;
    WantedSlopes after(few_, stages, rays_.unknown());
    const PassChange change(passes_.back().fit.surface, before_, after);
    const FitSummary& summary = passes_.back().fit.summary;
    const double allowed = kOfNoise * summary.slope_residual_rms;
    const bool is_small =
        change.rms <= kRounding + allowed / std::sqrt(static_cast<double>(summary.samples)) ||
        (change.rms > kStalled * last_change_ && change.rms <= square(kOfNoise) * allowed) ||
        (change.rms >= last_change_ && is_late && change.rms <= allowed);
    if (is_small && (change.has_same_rays || is_late)) return true;
    history_ += fmt::format("{}{:.2g}", count_ > 1 ? ", " : "", change.rms);
    if (count_ == kMostPasses) give_up("");
    last_change_ = change.rms;
    before_ = std::move(after);
    return false;
  }

  [[noreturn]] void fail_after(const Error& error) const override {
    give_up(fmt::format("; then {}", error.what()));
  }

  Settled result() && { return std::move(passes_.back()); }

 private:
  [[noreturn]] void give_up(const std::string& ending) const {
    fail(
        "the surface does not settle, so check the set-up and the pinned distance (change of the "
        "slopes in each pass: {}{})",
        history_, ending);
  }

  const Sightings &rays_, &few_;
  const FitOptions& options_;
  WantedSlopes before_;
  std::vector<Settled> passes_;  // the last alone, since each is as large as the data
  std::string history_;
  double last_change_ = kInfinity;
  int count_ = 0;
};

}  // namespace

std::vector<Vec2> Settled::spot_residuals(const SlopeResiduals& residuals) const {
  std::vector<Vec2> shifts(slopes.x.size());
  for (size_t i = 0; i < shifts.size(); ++i)
    shifts[i] = slopes.spot_shift(i, {residuals.dzdx[i], residuals.dzdy[i]});
  return shifts;
}

Vec3 anchor_of(const Reconstruction& result) {
  if (!result.summary.pins.empty()) return result.summary.pins[0];
  const Vec2 centre = result.surface.domain().centre();
  return {centre.x, centre.y, result.surface.height(centre.x, centre.y)};
}

Settled sketch(const Sightings& few, Sequence stages, FitOptions options, int passes) {
  constexpr double kRaysAcrossASpan = 4, kMostSpans = 10;
  const auto spans = static_cast<int>(
      std::clamp(std::sqrt(static_cast<double>(few.size())) / kRaysAcrossASpan, 1.0, kMostSpans));
  options.spans = {spans, spans};
  options.smoothing = 0;
  options.lenslet = 0;
  options.tiles = options.piece_labels = {};
  options.pieces = false;
  options.progress = nullptr;
  options.threads = 1;
  while (--passes > 0)
    stages[few.unknown()].shape = continued(fit_to(few, stages, options).fit.surface);
  return fit_to(few, stages, options);
}

Settled settle(const Sightings& rays, const Sightings& few, Sequence stages,
               const FitOptions& options) {
  constexpr int kSketchPasses = 5;  // a pass gains a digit or more
  const size_t unknown = rays.unknown();
  if (rays.size() > 2 * kFewRays)
    stages[unknown].shape = continued(sketch(few, stages, options, kSketchPasses).fit.surface);
  AtTheNoise rule(rays, few, stages, options);
  run_passes(rule, std::move(stages), unknown);
  return std::move(rule).result();
}

}  // namespace sagfit::detail
