#include "fit/robust/robust.hpp"

#include <algorithm>

#include "fit/robust/junk.hpp"
#include "fit/robust/outliers.hpp"
#include "fit/robust/spikes.hpp"

namespace sagfit::detail {
namespace {

double largest_change(std::span<const double> before, std::span<const double> after) {
  double change = 0;
  for (std::size_t i = 0; i < before.size(); ++i)
    change = std::max(change, std::abs(after[i] - before[i]));
  return change;
}

// The spans stay, and so does the record of how they were found.
SolvedModel refit(const Problem& problem, const ModelRequest& request, const Model& last) {
  SolvedModel solved =
      fit_on_spans(problem, last.spans(),
                   {request.smoothing, last.smoothing, 0, last.smoothed_noise, last.least_weight});
  Search search = last.search;
  search.trials[search.chosen] = solved.model.search.trials.front();
  solved.model.search = std::move(search);
  return solved;
}

}  // namespace

RobustWeights::RobustWeights(std::vector<double> robust_factors, const Slopes& given)
    : factors(std::move(robust_factors)),
      wx(factors),
      wy(factors),
      rejected(std::count(factors.begin(), factors.end(), 0.0)) {
  for (std::size_t i = 0; i < factors.size(); ++i) {
    if (!given.wx.empty()) wx[i] *= given.wx[i];
    if (!given.wy.empty()) wy[i] *= given.wy[i];
  }
}

Problem RobustWeights::applied_to(Problem problem) const {
  problem.samples.slopes.wx = wx;
  problem.samples.slopes.wy = wy;
  problem.usable -= rejected;
  return problem;
}

namespace {

void reweight(const Problem& problem, const ModelRequest& request, const Neighbours& neighbours,
              const std::vector<bool>& is_junk, RobustFit& fit, std::vector<std::size_t>& spikes) {
  constexpr int kMostRounds = 25;  // scattered outliers need about five, and patches twice that
  constexpr int kMostRoundsWithBase =
      4;                             // each is a whole search, and only small outliers are left
  constexpr double kSettled = 0.02;  // of a weight, which then moves the fit far less than noise
  constexpr double kQuieter = 0.8;   // a variance this much lower may uncover detail
  const Slopes& given = problem.samples.slopes;
  const Model& model = fit.solved.model;
  double chosen_variance = model.variance();
  for (int round = 1; round <= (request.may_have_base ? kMostRoundsWithBase : kMostRounds);
       ++round) {
    request.announce(fmt::format("reweighting, round {}", round));
    const RobustScale scale(problem.samples, model.spline, problem.usable);
    std::vector<double> factors =
        OutlierJudge(problem.samples, neighbours, model.spline, scale, fit.weights.factors)
            .weights(is_junk);
    const std::vector<std::size_t> found =
        absorbed_spikes(fit.weights.applied_to(problem), model, neighbours, fit.weights.factors);
    spikes.insert(spikes.end(), found.begin(), found.end());
    for (const std::size_t index : spikes) factors[index] = 0;
    const double change = largest_change(fit.weights.factors, factors);
    if (change == 0) break;
    fit.weights = {std::move(factors), given};

    // Outliers hid detail from the earlier choice of spans, and spikes asked for too many.
    const Problem weighted = fit.weights.applied_to(problem);
    bool chooses_spans = request.may_have_base || (!request.spans && !found.empty());
    if (!chooses_spans) {
      fit.solved.system.reset();
      fit.solved = refit(weighted, request, model);
      chooses_spans = !request.spans && model.variance() < kQuieter * chosen_variance;
    }
    if (chooses_spans) {
      fit.solved.system.reset();
      fit.solved = choose_model(weighted, request);
      chosen_variance = model.variance();
    }
    if (change < kSettled && (request.may_have_base || !chooses_spans)) break;
  }
}

}  // namespace

std::optional<Warning> unsettled_warning(const Problem& problem, const RobustFit& fit,
                                         const Neighbours& neighbours) {
  constexpr double kGross = 4 * ResidualField::kSuspect;  // far beyond any patch that is only noisy
  constexpr std::size_t kAdjacent = 12;                   // within two steps on a grid
  constexpr double kHarmfulShare = 0.5;  // of the squared residual, and so of the error's variance
  constexpr double kMostRejected = 0.4;  // near a half, the median itself is junk
  const Bicubic& spline = fit.solved.model.spline;
  const Problem weighted = fit.weights.applied_to(problem);
  const RobustScale scale(weighted.samples, spline, weighted.usable);
  double all = 0, gross = 0;
  std::size_t count = 0;
  for_each_residual(weighted.samples, spline, 0, weighted.samples.size(),
                    [&](std::size_t i, const Sample& r) {
                      const Vec2 size = scale.standardise(r);
                      const double squared = square(size.x) + square(size.y);
                      all += squared;
                      if (squared < square(kGross)) return;
                      const std::vector<std::size_t> near = neighbours.nearest(i, kAdjacent);
                      if (std::none_of(near.begin(), near.end(),
                                       [&](std::size_t k) { return fit.weights.factors[k] == 0; }))
                        return;
                      gross += squared;
                      ++count;
                    });
  if (static_cast<double>(fit.weights.rejected) >
      kMostRejected * static_cast<double>(problem.usable)) {
    return Warning{"robust_unsettled", fmt::format("{} of {} samples were rejected, which is too "
                                                   "many to be sure of the rest; mask the bad ones",
                                                   fit.weights.rejected, problem.usable)};
  }
  if (gross <= kHarmfulShare * all) return std::nullopt;
  return Warning{"robust_unsettled",
                 fmt::format("{} samples that were kept beside rejected ones stand far from the "
                             "fit, and may be a sharp feature or a patch of bad samples; look at "
                             "the residuals, and mask them if they are bad",
                             count)};
}

// Gross outliers would hide a base, so the spline alone finds those first. A base then leaves
// less of its own error, which shows smaller ones.
RobustFit fit_robustly(const Problem& problem, const ModelRequest& request,
                       const Neighbours& neighbours) {
  ModelRequest spline_alone = request;
  spline_alone.may_have_base = false;
  RobustFit fit{fit_spline(problem, request),
                {std::vector<double>(problem.samples.size(), 1), problem.samples.slopes}};
  std::vector<std::size_t> spikes;
  const std::vector<bool> is_junk = find_junk(problem, neighbours, fit.solved.model.spline);
  if (std::find(is_junk.begin(), is_junk.end(), true) != is_junk.end()) {
    std::vector<double> factors(is_junk.size());
    std::transform(is_junk.begin(), is_junk.end(), factors.begin(),
                   [](bool junk) { return junk ? 0 : 1; });
    fit.weights = {std::move(factors), problem.samples.slopes};
    fit.solved.system.reset();
    fit.solved = fit_spline(fit.weights.applied_to(problem), request);
  }
  reweight(problem, spline_alone, neighbours, is_junk, fit, spikes);
  const Problem weighted = fit.weights.applied_to(problem);
  if (std::optional<SolvedModel> based = fit_with_base(weighted, request)) {
    fit.solved = std::move(*based);
    reweight(problem, request, neighbours, is_junk, fit, spikes);
  } else {
    fit.solved = refine_between_samples(weighted, request, std::move(fit.solved));
  }
  return fit;
}

}  // namespace sagfit::detail
