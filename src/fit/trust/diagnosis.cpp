#include "fit/trust/diagnosis.hpp"

#include "fit/residuals/fine_detail.hpp"
#include "fit/residuals/fronts.hpp"
#include "fit/robust/outliers.hpp"
#include "fit/robust/spikes.hpp"
#include "fit/trust/curl_cause.hpp"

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

size_t count_outliers(const Problem& problem, const Model& model, const Neighbours& neighbours) {
  // Of the squared residual. The tail of uneven noise or rounding holds less, and does no harm.
  constexpr double kHarmfulShare = 0.05;
  const ResidualField& field = *model.residuals;
  const OutlierJudge judge(problem.samples, neighbours, model.spline, field.scale());
  const size_t count = judge.count(field.suspects(), kHarmfulShare * field.sum_of_squares());
  return count > 0 ? count : absorbed_spikes(problem, model, neighbours).size();
}

// Whether the last spans that the samples support still found much surface. More of it then lies
// beyond them, where it looks like noise.
bool has_detail_at_sample_limit(const Problem& problem, const Model& model) {
  constexpr double kClearGain = 0.1;  // for each equation: a tenth of the squared residual
  constexpr int kLongestStep = 3;
  const std::vector<SpanTrial>& trials = model.search.trials;
  for (size_t k = 1; k < trials.size(); ++k) {
    const bool is_last = trials[k].spans == problem.supported || trials[k].spans == problem.pixels;
    // After a leap, the gain is that of all the spans that were passed over.
    if (is_last && trials[k].spans.x <= kLongestStep * trials[k - 1].spans.x)
      return trials[k - 1].score - trials[k].score >
             kClearGain * static_cast<double>(model.totals.equations);
  }
  return false;
}

// Exact data always leave some structure; it matters when it is a fair part of the figure.
bool misses_figure(const Problem& problem, const Model& model) {
  constexpr size_t kEnoughToSeeDetail = 600;  // equations: fewer fill too few bins to be sure
  constexpr double kCoherent = 0.75;          // of the residual's variance: twice the noise, in rms
  constexpr double kOfFigure = 0.05;  // in rms, of the slopes beyond tilt, power and astigmatism
  constexpr double kOfFigureAtPixel = 3 * kOfFigure;  // waves a third as long are a third as high
  constexpr double kOfSlopes = 1e-6;                  // in rms: the digits that files give
  const ResidualField& field = *model.residuals;
  const SampleTotals& totals = model.totals;
  const double residual = field.sum_of_squares();
  const double figure = totals.energy - model.quadratic_energy;
  if (residual <= std::max(square(kOfFigure) * figure, square(kOfSlopes) * totals.energy))
    return false;
  if (field.coherent_share() > kCoherent && !field.correlated_noise()) return true;
  if (totals.equations < kEnoughToSeeDetail) return false;
  if (field.missed_detail().share > kFairShare) return true;
  // A search that found no detail has looked at the pixel already.
  if (residual < square(kOfFigureAtPixel) * figure || model.search.stop == "no_detail_left")
    return false;
  return fine_detail_share(problem.samples, problem.usable, model.spline) > kFairShare ||
         (!field.correlated_noise() && (has_detail_at_sample_limit(problem, model) ||
                                        has_fronts(problem.samples, problem.usable, model.spline)));
}

// Correlated noise has curl too, and the error bar allows for that. This is for what noise cannot
// be.
std::optional<Warning> curl_warning(const Problem& problem, const Model& model) {
  // In rms, of the slopes. Less does no harm, and more is no measurement of a surface.
  constexpr double kLeastCurl = 1e-4, kGrossCurl = 0.1;
  // Fewer samples fill too few bins to show curl, so a residual of this share of the slopes will
  // do.
  constexpr size_t kFewSamples = 1000;
  constexpr double kSuspectResidual = 1e-3;
  const double residual = model.residuals->sum_of_squares();
  const double share = model.residuals->curl().share;
  const double energy = model.totals.energy;
  const bool has_curl = share > kFairShare && share * residual > square(kLeastCurl) * energy;
  if (!has_curl && !(problem.usable < kFewSamples && residual > square(kSuspectResidual) * energy))
    return std::nullopt;
  const CurlCause cause = explain_curl(problem, model.spline);
  if (!cause.is_found && !(has_curl && residual > square(kGrossCurl) * energy)) return std::nullopt;
  return Warning{"not_integrable",
                 fmt::format("the residual, {:.3g} rms, holds curl and not just noise: no surface "
                             "has these slopes. {}",
                             std::sqrt(residual / model.totals.weight), cause.sentence)};
}

}  // namespace

std::vector<Warning> diagnose_slopes(const Problem& problem, const Model& model,
                                     const Neighbours* neighbours) {
  std::vector<Warning> warnings;
  const ResidualField& field = *model.residuals;
  const SampleTotals& totals = model.totals;
  if (has_equal_slopes(problem.samples)) {
    warnings.push_back(
        {"equal_slopes", "dzdx and dzdy are equal at every sample; was one column read twice?"});
  }
  if (field.one_slope_share() > kFairShare) {
    warnings.push_back(
        {"one_slope_only",
         fmt::format("about {:.0f} % of the aperture has only dzdx or only dzdy, so the shape "
                     "there may rest on smoothness and not on data; look at the uncertainty",
                     100 * field.one_slope_share())});
  }
  if (const size_t count = neighbours == nullptr ? 0 : count_outliers(problem, model, *neighbours);
      count > 0) {
    warnings.push_back(
        {"outliers", fmt::format("at least {} of {} samples stand far from their neighbours, and "
                                 "pull on the fit; a robust fit (--robust) rejects them",
                                 count, problem.usable)});
  }

  if (std::optional<Warning> curl = curl_warning(problem, model)) {
    warnings.push_back(std::move(*curl));
  } else if (model.is_capped() || misses_figure(problem, model)) {
    const double residual_rms = std::sqrt(field.sum_of_squares() / totals.weight);
    const Spans spans = model.spans();
    warnings.push_back(
        {"under_resolved",
         fmt::format(
             "the residual, {:.3g} rms, still holds detail that {} x {} spans miss; {}",
             residual_rms, spans.x, spans.y,
             model.is_capped()
                 ? "that is the size cap for chosen spans, so give more yourself if memory allows"
                 : "more spans, less smoothing or denser samples would follow it")});
  }
  return warnings;
}

}  // namespace sagfit::detail
