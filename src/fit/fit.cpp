#include "sagfit/fit.hpp"

#include "fit/piecewise_fit.hpp"
#include "fit/result_builder.hpp"
#include "fit/room_for_heights.hpp"
#include "fit/stitching.hpp"
#include "support/parallel.hpp"
#include "support/stopwatch.hpp"
#include "surface/pieces.hpp"

namespace sagfit {

using namespace detail;

Reconstruction detail::fit_samples(const Slopes& slopes, const FitOptions& options,
                                   const ModelRequest& request) {
  const Stopwatch watch;
  std::optional<Stitching> stitching;
  if (!options.tiles.of_sample.empty()) stitching.emplace(slopes, options);
  const Layout layout =
      lay_out(stitching ? stitching->slopes() : slopes, options, request.height_scale);
  ChosenModel chosen =
      stitching ? stitching->choose(layout, request) : choose_model(layout, request);
  Circumstances circumstances{.is_robust = request.is_robust};
  if (stitching) circumstances.repeats = Repeats::of_tiles;
  if (request.pools_frames) circumstances.repeats = Repeats::of_frames;
  const Model& model = chosen.solved.model;
  std::optional<ResultBuilder> builder;
  std::vector<Warning> diagnosis;
  run_together(options.threads,
               {[&] {
                  builder.emplace(layout.known, layout.footprint, model,
                                  std::move(chosen.solved.system), options.unit,
                                  steps_on(layout, model), layout.problem.free_axis);
                },
                [&] { diagnosis = diagnose(chosen, layout.known, circumstances); }});
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): both tasks have ended
  Reconstruction result = builder->build(chosen, diagnosis, options.keep_residuals);
  FitSummary& summary = result.summary;
  if (std::optional<RobustWeights>& robust = chosen.robust) {
    if (const auto warning = robust->warning(chosen.weighted, model))
      summary.warnings.push_back(*warning);
    summary.robust = true;
    summary.samples = layout.problem.usable;
    summary.samples_skipped = slopes.x.size() - layout.problem.usable;
    summary.samples_rejected = robust->rejected();
    result.robust_weights = std::move(robust->factors);
  }
  if (stitching) stitching->complete(model, result);
  summary.seconds = watch.seconds();
  return result;
}

Reconstruction fit(const Slopes& slopes, const FitOptions& options) {
  return asks_for_pieces(options) ? fit_in_pieces(slopes, options)
                                  : fit_samples(slopes, options, model_request(options));
}

SlopeResiduals slope_residuals(const Reconstruction& result, const Slopes& slopes) {
  check_lengths(slopes);
  const std::size_t count = slopes.x.size();
  SlopeResiduals residuals{std::vector<double>(count), std::vector<double>(count),
                           result.robust_weights};
  if (residuals.weight.empty()) residuals.weight.assign(count, 1);
  require_length("x", count, residuals.weight.size());
  const std::vector<int>& tiles = result.tile_of_sample;
  if (!result.summary.tiles.empty() && tiles.size() != count)
    fail("the residuals of tiles need the result of the fit itself, and the slopes that it had");
  const SampleSet samples{slopes, result.surface.domain(), 1, result.summary.lenslet};
  if (count > 0)
    fitted_slopes(samples, spline_of(result.surface), 0, count, residuals.dzdx.data(),
                  residuals.dzdy.data());
  for (std::size_t i = 0; i < count; ++i) {
    const bool is_inside = samples.domain.contains(slopes.x[i], slopes.y[i]);
    if (is_in_pieces(result.surface))
      fitted_slopes(samples, spline_at(result.surface, {slopes.x[i], slopes.y[i]}), i, 1,
                    &residuals.dzdx[i], &residuals.dzdy[i]);
    residuals.dzdx[i] = is_inside ? slopes.dzdx[i] - residuals.dzdx[i] : kNan;
    residuals.dzdy[i] = is_inside ? slopes.dzdy[i] - residuals.dzdy[i] : kNan;
    if (!tiles.empty()) {
      const Vec2 tilt = result.summary.tiles.at(tiles[i]).tilt;
      residuals.dzdx[i] -= tilt.x;
      residuals.dzdy[i] -= tilt.y;
    }
    if (Sample sample{}; !samples.read(i, sample)) residuals.weight[i] = 0;
  }
  return residuals;
}

}  // namespace sagfit
