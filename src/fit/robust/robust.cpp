#include "fit/robust/robust.hpp"

#include <algorithm>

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
  SolvedModel solved = fit_on_spans(problem, last.spans(), {request.smoothing, last.smoothing});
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
              RobustFit& fit, std::vector<std::size_t>& spikes) {
  constexpr int kMostRounds = 25;    // scattered outliers need about five, and patches twice that
  constexpr double kSettled = 0.02;  // of a weight, which then moves the fit far less than noise
  constexpr double kQuieter = 0.8;   // a variance this much lower may uncover detail
  const Slopes& given = problem.samples.slopes;
  const Model& model = fit.solved.model;
  double chosen_variance = model.variance();
  for (int round = 1; round <= kMostRounds; ++round) {
    request.announce(fmt::format("reweighting, round {}", round));
    const RobustScale scale(problem.samples, model.spline, problem.usable);
    std::vector<double> factors =
        OutlierJudge(problem.samples, neighbours, model.spline, scale, fit.weights.factors)
            .weights();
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

// Gross outliers would hide a base, so the spline alone finds those first. A base then leaves
// less of its own error, which shows smaller ones.
RobustFit fit_robustly(const Problem& problem, const ModelRequest& request,
                       const Neighbours& neighbours) {
  ModelRequest spline_alone = request;
  spline_alone.may_have_base = false;
  RobustFit fit{fit_spline(problem, request),
                {std::vector<double>(problem.samples.size(), 1), problem.samples.slopes}};
  std::vector<std::size_t> spikes;
  reweight(problem, spline_alone, neighbours, fit, spikes);
  const Problem weighted = fit.weights.applied_to(problem);
  if (std::optional<SolvedModel> based = fit_with_base(weighted, request)) {
    fit.solved = std::move(*based);
    reweight(problem, request, neighbours, fit, spikes);
  } else {
    fit.solved = refine_between_samples(weighted, request, std::move(fit.solved));
  }
  return fit;
}

}  // namespace sagfit::detail
