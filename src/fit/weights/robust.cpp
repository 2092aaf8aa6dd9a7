#include "fit/weights/robust.hpp"

#include <utility>

#include "fit/weights/outliers.hpp"

namespace sagfit::detail {

using std::size_t;

void RobustWeights::settle(const Problem& problem, double most_cells) {
  constexpr int kMostRounds = 25;   // scattered outliers need about five
  constexpr double kSettled = 0.1;  // of a factor, which then moves the fit far less than noise
  std::vector<size_t> absorbed;
  std::vector<double> earlier;
  SplineRequest request{.most_cells = most_cells};
  double variance = kInfinity;
  for (int round = 1; round <= kMostRounds; ++round) {
    problem.announce(fmt::format("reweighting, round {}", round));
    const Problem weighted = is_in_patch.empty() ? problem : problem.reweighted(factors, factors);
    Model model = fit_spline(weighted, request).model;
    measure_residuals(weighted, model);
    // Outliers hide detail and call for spans of their own, until the residual stops falling.
    request.spans = 2 * model.variance() > variance && absorbed.empty()
                        ? std::optional(model.spans())
                        : std::nullopt;
    variance = model.variance();

    const OutlierJudge judge(problem, model, RobustScale(problem, model.spline), factors);
    const bool is_first = is_in_patch.empty();
    if (is_first) is_in_patch = judge.bad_patches();
    std::vector<double> next = judge.factors(is_in_patch);
    // Those of a patch come back once they agree with a fit of the rest.
    for (size_t i = 0; is_first && i < next.size(); ++i) next[i] = is_in_patch[i] ? 0 : next[i];
    absorbed = judge.absorbed();
    for (const size_t index : absorbed) {
      next[index] = 0;
      is_in_patch[index] = true;
    }
    // A sample at the very edge of the rule may come and go for ever, and does no harm either way.
    const auto is_near = [](double a, double b) { return std::abs(a - b) < kSettled; };
    is_settled =
        std::ranges::equal(next, factors, is_near) || std::ranges::equal(next, earlier, is_near);
    earlier = std::exchange(factors, std::move(next));
    if (is_settled) return;
  }
}

size_t RobustWeights::rejected() const {
  return std::ranges::count(factors, 0.0);
}

std::optional<Warning> RobustWeights::warning(const Problem& weighted, const Model& model) const {
  constexpr double kMostRejected = 0.4;  // near a half, the median itself is a bad sample's
  const auto unsettled = [](std::string message) {
    return Warning{"robust_unsettled", std::move(message)};
  };
  const size_t all = weighted.usable + rejected();
  if (static_cast<double>(rejected()) > kMostRejected * static_cast<double>(all)) {
    return unsettled(
        fmt::format("{} of {} samples were rejected, which is too many to be sure of the rest; "
                    "mask the bad ones",
                    rejected(), all));
  }
  if (!is_settled)
    return unsettled(
        "the weights were still changing when the rounds ran out; look at the residuals, and mask "
        "any patch of bad samples");

  const ResidualField& field = *model.residuals;
  double gross = 0;
  size_t count = 0;
  for (const size_t i : field.suspects) {
    const Sample r = residual_at(weighted.samples, model.spline, i);
    const Vec2 size = field.scale.standardise(r);
    // Far beyond any patch that is only noisy.
    if (std::hypot(size.x, size.y) < 4 * ResidualField::kSuspect ||
        std::ranges::none_of(weighted.neighbours().nearest(i, kAdjacent),
                             [&](size_t k) { return factors[k] == 0; }))
      continue;
    gross += r.squares();
    ++count;
  }
  if (2 * gross <= field.sum_of_squares) return std::nullopt;
  return unsettled(
      fmt::format("{} samples that were kept beside rejected ones stand far from the "
                  "fit, and may be a sharp feature or a patch of bad samples; look at "
                  "the residuals, and mask them if they are bad",
                  count));
}

}  // namespace sagfit::detail
