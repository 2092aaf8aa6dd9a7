#include "fit/trust/diagnosis.hpp"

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

// A bound on the squared slope residual that the spline's own error explains. That error is about
// h^2 / 170 times the jump of the third derivative, and some times more where the spans barely
// follow a steep rim.
double own_error_bound(const SampleSet& samples, const Bicubic& spline) {
  constexpr double kOfJump = 1.0 / 20;
  const TensorBasis& basis = spline.basis;
  const Vec2 h{1 / basis.x.piece(0).inverse_width, 1 / basis.y.piece(0).inverse_width};
  const auto third = [&](Vec2 p) {
    return Vec2{basis.apply(basis.row<3, 0>(p.x, p.y), spline.coefficients),
                basis.apply(basis.row<0, 3>(p.x, p.y), spline.coefficients)};
  };
  double sum = 0;
  Sample s{};
  for (size_t i = 0; i < samples.size(); ++i) {
    if (!samples.read(i, s)) continue;
    const Vec2 own = third({s.x, s.y});
    const double jump_x = std::max(std::abs(third({s.x - h.x, s.y}).x - own.x),
                                   std::abs(third({s.x + h.x, s.y}).x - own.x));
    const double jump_y = std::max(std::abs(third({s.x, s.y - h.y}).y - own.y),
                                   std::abs(third({s.x, s.y + h.y}).y - own.y));
    sum +=
        s.wx * square(kOfJump * h.x * h.x * jump_x) + s.wy * square(kOfJump * h.y * h.y * jump_y);
  }
  return sum;
}

// Exact data always leave some structure; it matters when it is a fair part of the figure.
bool misses_figure(const Model& model) {
  constexpr size_t kEnoughToSeeDetail = 600;  // equations: fewer fill too few bins to be sure
  constexpr double kCoherent = 0.75;          // of the residual's variance: twice the noise, in rms
  constexpr double kOfFigure = 0.05;  // in rms, of the slopes beyond tilt, power and astigmatism
  constexpr double kOfSlopes = 1e-6;  // in rms: the digits that files give
  const ResidualField& field = *model.residuals;
  const SampleTotals& totals = model.totals;
  const bool has_detail =
      totals.equations >= kEnoughToSeeDetail && field.missed_detail().share > kFairShare;
  return (has_detail || field.coherent_share() > kCoherent) &&
         field.sum_of_squares() >
             std::max(square(kOfFigure) * (totals.energy - model.quadratic_energy),
                      square(kOfSlopes) * totals.energy);
}

}  // namespace

std::vector<Warning> diagnose_slopes(const Problem& problem, const Model& model,
                                     const Neighbours* neighbours) {
  // In rms, of the slopes. The spline's own error on exact data has a little curl too.
  constexpr double kLeastCurl = 1e-4;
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

  const double residual = field.sum_of_squares();
  const double residual_rms = std::sqrt(residual / totals.weight);
  if (field.curl().share > kFairShare &&
      field.curl().share * residual > square(kLeastCurl) * totals.energy &&
      field.curl().share * residual > own_error_bound(problem.samples, model.spline)) {
    warnings.push_back({"not_integrable",
                        fmt::format("the residual, {:.3g} rms, holds curl and not just noise: no "
                                    "surface has these slopes. {}",
                                    residual_rms, explain_curl(problem))});
  } else if (model.is_capped() || misses_figure(model)) {
    const Spans spans = model.spans();
    warnings.push_back(
        {"under_resolved",
         fmt::format("the residual, {:.3g} rms, still holds detail that {} x {} spans miss; {}",
                     residual_rms, spans.x, spans.y,
                     model.is_capped()
                         ? "that is the size cap for chosen spans, so give more yourself"
                         : "more spans, less smoothing or denser samples would follow it")});
  }
  return warnings;
}

}  // namespace sagfit::detail
