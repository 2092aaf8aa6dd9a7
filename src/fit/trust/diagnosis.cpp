#include "fit/trust/diagnosis.hpp"

#include "fit/creases/crease_search.hpp"
#include "fit/trust/curl_cause.hpp"
#include "fit/trust/repeats.hpp"
#include "fit/weights/outliers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// Of an area, or of the residual's variance (half of its rms): enough to change the result.
constexpr double kFairShare = 0.25;

// A tilted plane may have equal slopes honestly, so they must vary too.
bool has_equal_slopes(const SampleSet& samples) {
  double first = kNan;
  bool varies = false;
  Sample s{};
  for (size_t i = 0; i < samples.size(); ++i) {
    if (!samples.read(i, s) || s.equations() < 2) continue;
    if (s.sx != s.sy) return false;
    if (std::isnan(first)) first = s.sx;
    varies |= s.sx != first;
  }
  return varies;
}

size_t count_outliers(const Problem& problem, const Model& model) {
  // Of the squared residual. The tail of uneven noise or rounding holds less, and does no harm.
  constexpr double kHarmfulShare = 0.05;
  const ResidualField& field = *model.residuals;
  const OutlierJudge judge(problem, model, field.scale);
  const size_t count = judge.count(field.suspects, kHarmfulShare * field.sum_of_squares);
  return count > 0 ? count : judge.absorbed().size();
}

// Exact data always leave some structure; it matters when it is a fair part of the figure.
bool misses_figure(const Model& model) {
  constexpr double kOfFigure = 0.05;  // in rms, of the slopes beyond tilt, power and astigmatism
  constexpr double kOfSlopes = 1e-6;  // in rms: the digits that files give
  const ResidualField& field = *model.residuals;
  const double least = std::max(square(kOfFigure) * (model.totals.energy - model.quadratic_energy),
                                square(kOfSlopes) * model.totals.energy);
  // At a crease the spline may meet every sample, by bending as sharply as it can.
  if (field.own_error.bound > std::max(least, kOfOwnError * field.sum_of_squares) &&
      field.own_error.squared_wavenumber > 3)
    return true;
  return field.sum_of_squares > least && field.missed_detail.share > kFairShare;
}

// Round a vortex the residual runs in circles and falls with the distance. The curl that a sharp
// feature leaves between samples has no such reach.
std::optional<Vec2> find_vortex(const Problem& problem, const Model& model) {
  const std::optional<Vec2>& centre = model.residuals->vortex;
  if (!centre) return std::nullopt;
  const double size = std::sqrt(static_cast<double>(problem.usable)) * problem.spacing();
  double along = 0, pattern = 0, residual = 0;
  for (const size_t i : problem.subset(kStatisticsSubset)) {
    const Sample r = residual_at(problem.samples, model.spline, i);
    const Vec2 way{r.x - centre->x, r.y - centre->y};
    const double squared = square(way.x) + square(way.y);
    if (squared < square(std::max(2 * problem.spacing(), size / 20)) || squared > square(size / 3))
      continue;
    along += (r.wy * r.sy * way.x - r.wx * r.sx * way.y) / squared;
    pattern += (r.wy * way.x * way.x + r.wx * way.y * way.y) / square(squared);
    residual += r.squares();
  }
  return square(along) > kFairShare * pattern * residual ? centre : std::nullopt;
}

// Correlated noise has curl too, and the error bar allows for that. This is for what noise cannot
// be.
std::optional<std::string> describe_curl(const Problem& problem, const Model& model,
                                         std::optional<Vec2> vortex) {
  // In rms, of the slopes. Less does no harm, and more is no measurement of a surface.
  constexpr double kLeastCurl = 1e-4, kGrossCurl = 0.2;
  constexpr size_t kWholeAperture = 16;  // bins: the curl of noise is strongest in smaller ones
  // Fewer samples fill too few bins to show curl, so ten times that residual will do.
  constexpr size_t kFewSamples = 1000;
  const ResidualField& field = *model.residuals;
  if (vortex) {
    return fmt::format(
        "They circle round a point near ({:.3g}, {:.3g}), as at a vortex of a wavefront", vortex->x,
        vortex->y);
  }
  const double residual = field.sum_of_squares, energy = model.totals.energy;
  const bool has_curl =
      field.curl.share > kFairShare && field.curl.share * residual > square(kLeastCurl) * energy;
  if (!has_curl && !(problem.usable < kFewSamples && residual > square(10 * kLeastCurl) * energy))
    return std::nullopt;
  CurlCause cause = explain_curl(problem, model.spline);
  const bool is_gross =
      has_curl && field.curl.bins <= kWholeAperture && residual > square(kGrossCurl) * energy;
  return cause.is_found || is_gross ? std::optional(std::move(cause.sentence)) : std::nullopt;
}

// The remedy, if the surface lacks detail that the slopes hold.
const char* missing_detail(const Problem& problem, const Model& model, double example_variance) {
  const ResidualField& field = *model.residuals;
  if (model.stop == SpanStop::size_cap && problem.samples.holds_heights())
    return "that is the size cap for heights alone; `interpolate` keeps all the detail of a grid";
  if (model.stop == SpanStop::size_cap)
    return "that is the size cap for chosen spans, so give more yourself if memory allows";
  if (model.variance() > 2 * example_variance && field.missed_detail.share > kFairShare &&
      field.sum_of_squares > field.own_error.bound)
    return "this frame is rougher than the plan's example, so make the plan from a frame like it";
  return misses_figure(model) ? "more spans, less smoothing or denser samples would follow it"
                              : nullptr;
}

std::optional<Warning> judge_repeats(const Problem& problem, const Model& model, Repeats repeats) {
  constexpr double kWholeFrames = 0.9;  // of the places; tiles leave a rim that only one covers
  const std::optional<double> share =
      repeats == Repeats::of_frames ? std::nullopt : find_disagreeing_repeats(problem, model);
  if (!share) return std::nullopt;
  if (repeats == Repeats::of_tiles) {
    return Warning{"tiles_disagree",
                   "where tiles overlap they differ by more than a tilt and the noise; check their "
                   "offsets, and subtract the sensor's own error with --reference"};
  }
  const char* remedy =
      problem.samples.holds_heights() ? "fit each measurement alone"
      : *share > kWholeFrames
          ? "if they are frames, name their column with --frames, or if they are tiles with --tiles"
          : "if they are tiles, name their column with --tiles, or if they are frames with "
            "--frames";
  return Warning{"repeated_positions",
                 fmt::format("{:.0f} % of the places have several samples, which differ by more "
                             "than the noise and were averaged; {}",
                             100 * *share, remedy)};
}

}  // namespace

std::vector<Warning> diagnose_slopes(const Problem& problem, const Model& model,
                                     const Circumstances& circumstances) {
  std::vector<Warning> warnings;
  const ResidualField& field = *model.residuals;
  if (has_equal_slopes(problem.samples)) {
    warnings.push_back(
        {"equal_slopes", "dzdx and dzdy are equal at every sample; was one column read twice?"});
  }
  if (std::optional<Warning> warning = judge_repeats(problem, model, circumstances.repeats))
    warnings.push_back(std::move(*warning));
  const bool has_slopes = !problem.samples.holds_heights();
  if (has_slopes && field.one_slope_share > kFairShare && !circumstances.is_free_axis_known) {
    warnings.push_back(
        {"one_slope_only",
         fmt::format("about {:.0f} % of the aperture has only dzdx or only dzdy, so the shape "
                     "there may rest on smoothness and not on data; look at the uncertainty",
                     100 * field.one_slope_share)});
  }
  const double rms = std::sqrt(field.sum_of_squares / model.totals.weight) /
                     (has_slopes ? 1 : problem.samples.height_scale);
  const auto warn_of_detail = [&](const char* remedy) {
    warnings.push_back(
        {"under_resolved",
         fmt::format("the residual, {:.3g} rms, still holds detail that {} x {} spans miss; {}",
                     rms, model.spans().x, model.spans().y, remedy)});
  };
  // What rings round a crease looks like outliers and curl, and is neither.
  if (const std::optional<Crease> crease = find_crease(problem)) {
    warnings.push_back(
        {"creased", fmt::format("the slopes jump by {:.2g} along a line near ({:.4g}, {:.4g}), and "
                                "one smooth surface rings across it; fit each side with --pieces",
                                crease->jump, crease->place.x, crease->place.y)});
    if (misses_figure(model)) warn_of_detail("the crease is the cause");
    return warnings;
  }
  const std::optional<Vec2> vortex = find_vortex(problem, model);
  if (const size_t count = circumstances.is_robust || vortex ? 0 : count_outliers(problem, model);
      count > 0) {
    warnings.push_back(
        {"outliers", fmt::format("at least {} of {} samples stand far from their neighbours, and "
                                 "pull on the fit; a robust fit (--robust) rejects them",
                                 count, problem.usable)});
  }
  if (const auto curl = has_slopes ? describe_curl(problem, model, vortex) : std::nullopt) {
    warnings.push_back(
        {"not_integrable", fmt::format("the residual, {:.3g} rms, holds curl and not just noise: "
                                       "no surface has these slopes. {}",
                                       rms, *curl)});
  } else if (const char* remedy = missing_detail(problem, model, circumstances.example_variance)) {
    warn_of_detail(remedy);
  }
  return warnings;
}

}  // namespace sagfit::detail
