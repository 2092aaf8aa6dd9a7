#include "sagfit/fit.hpp"

#include "fit/lenslets.hpp"
#include "fit/pipeline.hpp"
#include "fit/robust/robust.hpp"
#include "fit/room_for_heights.hpp"
#include "support/stopwatch.hpp"

namespace sagfit {
namespace detail {

Reconstruction fit_samples(const Slopes& slopes, const FitOptions& options,
                           const ModelRequest& request) {
  const Stopwatch watch;
  Layout layout = lay_out(slopes, options);
  layout.problem.progress = request.progress;
  const Neighbours neighbours(layout.problem.samples, layout.problem.usable);
  const auto finish = [&](SolvedModel solved, const Problem& problem,
                          const Neighbours* for_outliers) {
    solved = make_room_for_heights(layout, problem, request, std::move(solved));
    request.announce("checking the residuals");
    const Model model = with_residuals(std::move(solved.model), problem);
    const Finisher finisher(layout.known, layout.footprint, model, std::move(solved.system),
                            options.unit, steps_on(layout, model), problem.free_axis);
    Reconstruction result = finisher.reconstruct(model, problem, for_outliers);
    result.summary.seconds = watch.seconds();
    return result;
  };
  if (!options.robust)
    return finish(choose_model(layout.problem, request), layout.problem, &neighbours);

  RobustFit robust = fit_robustly(layout.problem, request, neighbours);
  const std::optional<Warning> doubt = unsettled_warning(layout.problem, robust, neighbours);
  Reconstruction result =
      finish(std::move(robust.solved), robust.weights.applied_to(layout.problem), nullptr);
  if (doubt) result.summary.warnings.push_back(*doubt);
  result.summary.robust = true;
  result.summary.samples = layout.problem.usable;
  result.summary.samples_skipped = slopes.x.size() - layout.problem.usable;
  result.summary.samples_rejected = robust.weights.rejected;
  result.robust_weights = std::move(robust.weights.factors);
  return result;
}

}  // namespace detail

Reconstruction fit(const Slopes& slopes, const FitOptions& options) {
  if (options.lenslet != 0) return detail::fit_lenslet_means(slopes, options);
  return detail::fit_samples(slopes, options, detail::model_request(options));
}

SlopeResiduals slope_residuals(const Reconstruction& result, const Slopes& slopes) {
  detail::check_lengths(slopes);
  const std::size_t count = slopes.x.size();
  SlopeResiduals residuals{std::vector<double>(count), std::vector<double>(count),
                           result.robust_weights};
  if (residuals.weight.empty()) residuals.weight.assign(count, 1);
  detail::require_length("x", count, residuals.weight.size());
  result.surface.evaluate(slopes.x, slopes.y, {.dzdx = residuals.dzdx, .dzdy = residuals.dzdy}, 1);
  const detail::SampleSet samples{slopes, result.surface.domain(), 1};
  detail::Sample sample{};
  for (std::size_t i = 0; i < count; ++i) {
    if (result.summary.lenslet > 0 && !std::isnan(residuals.dzdx[i])) {
      const Vec2 mean = detail::mean_gradient(detail::spline_of(result.surface),
                                              {slopes.x[i], slopes.y[i]}, result.summary.lenslet);
      residuals.dzdx[i] = mean.x;
      residuals.dzdy[i] = mean.y;
    }
    residuals.dzdx[i] = slopes.dzdx[i] - residuals.dzdx[i];
    residuals.dzdy[i] = slopes.dzdy[i] - residuals.dzdy[i];
    if (!samples.read(i, sample)) residuals.weight[i] = 0;
  }
  return residuals;
}

}  // namespace sagfit
