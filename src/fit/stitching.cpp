#include "fit/stitching.hpp"

#include "fit/heights/height_misfit.hpp"
#include "fit/trust/added_variance.hpp"
#include "linalg/dense/dense.hpp"
#include "support/parallel.hpp"
#include "surface/node_grid.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

SampleSet checked_samples(const Slopes& slopes, const FitOptions& options) {
  check_options(options);
  check_lengths(slopes);
  return {slopes, options.domain.value_or(kWholePlane), options.threads};
}

}  // namespace

Stitching::Stitching(const Slopes& measured, const FitOptions& options)
    : given_(measured),
      threads_(options.threads),
      tiles_(checked_samples(measured, options), options.tiles),
      dzdx_(large_copy(measured.dzdx, threads_)),
      dzdy_(large_copy(measured.dzdy, threads_)),
      tilts_(2 * tiles_.size()) {}

void Stitching::take_out(std::span<const double> tilts, double factor) {
  add_scaled(tilts_, factor, tilts);
  for_each_slice(dzdx_.size(), slice_count(dzdx_.size(), kSamplesPerThread, threads_),
                 [&](size_t, size_t begin, size_t end) {
                   for (size_t i = begin; i < end; ++i) {
                     const double* own = &tilts[2 * static_cast<size_t>(tiles_.of_sample[i])];
                     dzdx_[i] -= factor * own[0];
                     dzdy_[i] -= factor * own[1];
                   }
                 });
}

void Stitching::solve_anew(ChosenModel& chosen) const {
  chosen.weighted.announce("adjusting the tiles");
  chosen.solved.model = solve_again(chosen.solved, chosen.base, chosen.weighted);
  measure_residuals(chosen.weighted, chosen.solved.model);
}

// The system's own spline misses fine detail, so the tilts are found again in what the fit leaves.
// That fit takes up a share of each step, which the secant through two steps makes good.
void Stitching::settle(const TiltSystem& system, ChosenModel& chosen) {
  constexpr int kMostSteps = 12;     // thin overlaps on a rough part take five
  constexpr double kOfError = 0.02;  // of a tilt's own variance
  constexpr double kMostGain = 20;   // a tile that overlaps no other would ask for any
  std::optional<TiltSystem::Step> last;
  double gain = 1;
  for (int steps = 0;; ++steps) {
    TiltSystem::Step step = system.solve(chosen.weighted.samples, &chosen.solved.model.spline);
    residuals_ = step.residuals;
    if (last) {
      const double before = dot(last->tilts, last->gradient);
      const double fall = before - dot(last->tilts, step.gradient);
      gain = fall > 0 ? std::clamp(gain * before / fall, 1.0, kMostGain) : kMostGain;
      excess_variance_ = std::max(excess_variance_, gain);
    }
    const double allowed =
        kOfError * static_cast<double>(tilts_.size()) * slope_variance(chosen.solved.model);
    if (gain * dot(step.tilts, step.gradient) <= allowed || steps == kMostSteps) return;
    take_out(step.tilts, gain);
    solve_anew(chosen);
    last = std::move(step);
  }
}

// Known heights tell the tilt of the whole, which the tiles leave open.
void Stitching::tilt_to_heights(const KnownHeights& known, ChosenModel& chosen) {
  const std::vector<Vec3> points = known.points();
  if (points.size() < 2) return;
  Vec2 middle;
  for (const Vec3 p : points) middle = {middle.x + p.x, middle.y + p.y};
  const auto count = static_cast<double>(points.size());
  const double size = chosen.given.samples.domain.width();
  LeastSquares plane(3);
  for (const Vec3 p : points) {
    plane.add(std::array{p.x - middle.x / count, p.y - middle.y / count, size},
              height_at(chosen.solved.model.spline, p) - p.z);
  }
  const std::vector<double> excess = plane.solve();
  std::vector<double> common(tilts_.size());
  for (size_t k = 0; k < common.size(); ++k) common[k] = excess[k % 2];
  take_out(common, 1);
  solve_anew(chosen);
}

// A few wild samples would tilt their whole tile, and a robust fit would then reject all of it.
// Cauchy's weights never reach 0, so such a tile finds its way back.
void Stitching::level_robustly(const Problem& problem, Spans spans) {
  constexpr int kRounds = 8;            // each gains most of a digit
  constexpr double kCauchyScale = 2.4;  // costs 5 % of the efficiency on normal noise
  constexpr double kLight = 0.01;  // a smoothing that keeps the spline from meeting those samples
  Problem weighted = problem;
  for (int round = 0; round < kRounds; ++round) {
    const Bicubic spline = fit_on_spans(weighted, spans, {kLight}).model.spline;
    const RobustScale scale(problem, spline);
    std::vector<double> factors(problem.samples.size(), 1);
    for_each_residual(problem.samples, spline, 0, factors.size(), [&](size_t i, const Sample& r) {
      const Vec2 z = scale.standardise(r);
      factors[i] = 1 / (1 + (square(z.x) + square(z.y)) / square(kCauchyScale));
    });
    weighted = problem.reweighted(factors, factors);
    take_out(TiltSystem(weighted, tiles_).solve(weighted.samples, nullptr).tilts, 1);
  }
}

ChosenModel Stitching::choose(const Layout& layout, const ModelRequest& request) {
  constexpr int kMostChoices = 4;      // exact data gain two digits or more with each
  constexpr double kSameNoise = 0.95;  // of the residual sum: the choice would then be the same
  layout.problem.announce("finding the tilts of the tiles");
  const TiltSystem* system = &system_.emplace(layout.problem, tiles_);
  take_out(system->solve(layout.problem.samples, nullptr).tilts, 1);
  if (request.is_robust) level_robustly(layout.problem, system->spans());
  for (int choices = 1;; ++choices) {
    ChosenModel chosen = choose_model(layout, request);
    if (chosen.weighted.is_reweighted()) system = &system_.emplace(chosen.weighted, tiles_);
    const double before = chosen.solved.model.residual_sum;
    settle(*system, chosen);
    if (choices < kMostChoices && chosen.solved.model.residual_sum < kSameNoise * before) {
      if (chosen.weighted.is_reweighted()) system = &system_.emplace(layout.problem, tiles_);
      continue;
    }
    tilt_to_heights(layout.known, chosen);
    Model& model = chosen.solved.model;
    const double spare = model.spare_equations();
    model.variance_factor *=
        spare / std::max(spare - static_cast<double>(tilts_.size() - 2), spare / 2);
    return chosen;
  }
}

std::optional<Warning> Stitching::warn_of_misfits(const Model& model) const {
  constexpr double kStandsOut =
      3;  // times the typical one, which a tile of a few samples never reaches
  const auto level = [&](size_t k) {
    return std::sqrt(residuals_[k].squares / static_cast<double>(tiles_.extents[k].samples));
  };
  std::vector<double> levels;
  for (size_t k = 0; k < tiles_.size(); ++k) {
    if (tiles_.extents[k].samples > 0) levels.push_back(level(k));
  }
  // The lower quartile, since a tile spoils all that it overlaps.
  std::ranges::sort(levels);
  const double typical = levels[levels.size() / 4];
  std::vector<size_t> misfits;
  for (size_t k = 0; k < tiles_.size(); ++k) {
    if (level(k) > kStandsOut * typical) misfits.push_back(k);
  }
  if (misfits.empty() || !model.residuals->has_noise) return std::nullopt;
  return Warning{"tiles_disagree", fmt::format("the residual of {} is over {} times that of the "
                                               "others; check the offset, or measure there again",
                                               tiles_.listing(misfits), kStandsOut)};
}

void Stitching::complete(const Model& model, Reconstruction& result) const {
  constexpr size_t kNodes = 17;  // along each side: the tilts' error is a few long waves
  FitSummary& summary = result.summary;
  for (size_t k = 0; k < tiles_.size(); ++k) {
    const TileExtent& extent = tiles_.extents[k];
    const bool is_used = extent.samples > 0;
    summary.tiles.push_back({tiles_.names[k], extent.samples,
                             is_used ? Vec2{tilts_[2 * k], tilts_[2 * k + 1]} : Vec2{kNan, kNan},
                             std::sqrt(residuals_[k].squares / residuals_[k].weight),
                             extent.box().centre()});
  }
  result.tile_of_sample.assign(tiles_.of_sample.begin(), tiles_.of_sample.end());
  for (const std::optional<Warning>& warning : {tiles_.warning(), warn_of_misfits(model)}) {
    if (warning) summary.warnings.push_back(*warning);
  }
  const double variance = excess_variance_ * model.posterior_variance();
  if (!system_ || std::isnan(variance)) return;
  const Vec2 origin =
      summary.pins.empty() ? summary.domain.centre() : Vec2{summary.pins[0].x, summary.pins[0].y};
  NodeGrid sigma{summary.domain, kNodes};
  for_each_task(sigma.values.size(), threads_, [&](size_t k) {
    sigma.values[k] = std::sqrt(variance * system_->variance(sigma.node(k), origin));
  });
  add_variance(result, [&](Vec2 p) { return square(sigma.at(p.x, p.y)); });
}

}  // namespace sagfit::detail
