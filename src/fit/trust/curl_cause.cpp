// The part of a field that no surface has is linear in the field. So the residuals of four fields
// give that of any linear mix of the axes.
#include "fit/trust/curl_cause.hpp"

#include <numbers>

#include "fit/residuals/residual_bins.hpp"
#include "fit/samples/sampling.hpp"
#include "fit/select/model.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Field = std::vector<double>;

// Those with both slopes, at equal weight.
SampleCopy subset_for_mixing(const Problem& problem) {
  SampleCopy some;
  Sample s{};
  for (const size_t i : problem.subset(kStatisticsSubset)) {
    if (!problem.samples.read(i, s) || s.equations() < 2) continue;
    s.wx = s.wy = std::min(s.wx, s.wy);
    some.push_back(s);
  }
  return some;
}

Field weighted_residuals(const SampleSet& samples, const Bicubic& spline) {
  Field residuals;
  for_each_residual(samples, spline, 0, samples.size(), [&](size_t, const Sample& r) {
    residuals.push_back(r.sx * std::sqrt(r.wx));
    residuals.push_back(r.sy * std::sqrt(r.wy));
  });
  return residuals;
}

class Integrator {
 public:
  Integrator(const Problem& problem, const SampleCopy& some)
      : problem_({some.view(), problem.samples.domain, 1}, some.size()), some_(some) {
    constexpr double kMostCells = 20.0 * 20.0;  // factored in a millisecond
    constexpr double kTraceOfSmoothing = 1e-6;  // fixed, so that the remainder is linear
    problem_.has_islands = problem.has_islands;
    // Four samples a cell are too stiff to absorb curl.
    const Spans spans =
        limit_cells(problem_.supported, std::min(kMostCells, static_cast<double>(some.size()) / 4));
    solved_ = fit_on_spans(problem_, spans, {kTraceOfSmoothing});
  }

  // The weighted residuals of the best surface for the field that `mix` makes of each sample.
  template <class Mix>
  Field remainder(Mix mix) const {
    SampleCopy mixed = some_;
    const Domain& domain = problem_.samples.domain;
    const Vec2 centre = domain.centre();
    for (size_t i = 0; i < some_.size(); ++i) {
      const Vec2 slope = mix(Vec2{some_.dzdx[i], some_.dzdy[i]},
                             Vec2{some_.x[i] - centre.x, some_.y[i] - centre.y});
      mixed.dzdx[i] = slope.x;
      mixed.dzdy[i] = slope.y;
    }
    const SampleSet samples{mixed.view(), domain, 1};
    const PenalisedSystem& system = *solved_->system;
    return weighted_residuals(
        samples, {system.basis(), system.solve(right_hand_side(system.basis(), samples))});
  }

  // How much of a remainder one smooth pattern takes up by chance.
  double chance_gain(const Field& remainder) const {
    SampleCopy noise = some_;
    for (size_t i = 0; i < noise.size(); ++i) {
      noise.dzdx[i] = remainder[2 * i] / std::sqrt(noise.wx[i]);
      noise.dzdy[i] = remainder[2 * i + 1] / std::sqrt(noise.wy[i]);
    }
    const Problem problem = problem_.with_slopes(std::move(noise.dzdx), std::move(noise.dzdy));
    const Model& model = solved_->model;
    const ResidualField field(problem, {model.spline.basis, Field(model.spline.basis.size())},
                              model.totals, model.effective_parameters);
    const std::optional<NoiseSpectrum>& spectrum = field.correlated_noise;
    return std::max(dot(remainder, remainder) / model.spare_equations(),
                    spectrum ? spectrum->plateau() : 0);
  }

 private:
  Problem problem_;
  const SampleCopy& some_;
  std::optional<SolvedModel> solved_;
};

struct Cause {
  Field remainder;
  std::string remedy;
  /// A swap or a negation is a mistake at any size, but every instrument is turned a little.
  bool is_discrete = false;

  double left() const { return dot(remainder, remainder); }
};

Field combined(double first, const Field& a, double second, const Field& b) {
  Field sum(a.size());
  add_scaled(sum, first, a);
  add_scaled(sum, second, b);
  return sum;
}

// The angle that makes cos(angle) a + sin(angle) b smallest, in degrees, and that field.
std::pair<double, Field> best_turn(const Field& a, const Field& b) {
  const double angle = std::atan2(-2 * dot(a, b), dot(b, b) - dot(a, a)) / 2;
  return {angle * 180 / std::numbers::pi, combined(std::cos(angle), a, std::sin(angle), b)};
}

std::vector<Cause> try_causes(const Integrator& integrator, const Field& given) {
  const Field turned = integrator.remainder([](Vec2 s, Vec2) { return Vec2{-s.y, s.x}; });
  const Field negated = integrator.remainder([](Vec2 s, Vec2) { return Vec2{s.x, -s.y}; });
  const Field swapped = integrator.remainder([](Vec2 s, Vec2) { return Vec2{s.y, s.x}; });
  const Field swirl = integrator.remainder([](Vec2, Vec2 p) { return Vec2{-p.y, p.x}; });
  const double rate = dot(given, swirl) / dot(swirl, swirl);
  const auto [angle, after_turn] = best_turn(given, turned);
  const auto [mirror_angle, after_mirror] = best_turn(negated, swapped);
  // The simplest first.
  return {
      {swapped, "swapping dzdx and dzdy (or x and y)", true},
      {negated, "negating one axis (dzdx or dzdy, or the direction of x or y)", true},
      {turned, "swapping dzdx and dzdy and negating one of them", true},
      {after_turn,
       fmt::format("a rotation of the slopes by {:.3g} degrees against the x and y axes", angle)},
      {combined(1, given, -rate, swirl),
       fmt::format("taking out a rotation of the pattern about the centre, (-y, x) times {:.3g},",
                   rate)},
      {after_mirror,
       fmt::format("negating dzdy and then a rotation of the slopes by {:.3g} degrees",
                   mirror_angle)}};
}

CurlCause judge_causes(const Integrator& integrator, double residual) {
  // Shares of the squared residual that a remedy leaves: half in rms, or a tenth less.
  constexpr double kExplained = 0.25, kPartlyExplained = 0.8;
  // A simpler cause wins unless a later one is clearly better; on exact data both leave rounding.
  constexpr double kSimplerWithin = 1.2, kRounding = 1e-9;
  const Field given = integrator.remainder([](Vec2 s, Vec2) { return s; });
  const double now = dot(given, given);
  if (now < kExplained * residual)
    return {false, "The layout of the samples allows no test of a swap or negation of the axes"};
  const std::vector<Cause> causes = try_causes(integrator, given);
  double least = now;
  for (const Cause& cause : causes) least = std::min(least, cause.left());
  for (const Cause& cause : causes) {
    if (!(cause.left() <= kSimplerWithin * least + kRounding * now) ||
        cause.left() - least > kExplained * (now - least))
      continue;
    // The integrator is stiff, and leaves detail that the fit followed.
    const double gain = now - cause.left();
    const double left = std::min(cause.left() / now, residual > gain ? 1 - gain / residual : 1);
    if (!(left < kPartlyExplained &&
          gain > square(kSure - 1) * integrator.chance_gain(cause.remainder)))
      continue;
    return {
        left < kExplained || cause.is_discrete,
        fmt::format("It {} explained by the axes: {} would leave {:.2g} % of the residual",
                    left < kExplained ? "is" : "is partly", cause.remedy, 100 * std::sqrt(left))};
  }
  return {false, "No swap or negation of an axis, and no rotation, would explain it"};
}

}  // namespace

CurlCause explain_curl(const Problem& problem, const Bicubic& fitted) {
  constexpr size_t kFewest = 16;  // four cells of the integrator
  const SampleCopy some = subset_for_mixing(problem);
  try {
    if (some.size() >= kFewest) {
      const Field residuals = weighted_residuals({some.view(), problem.samples.domain, 1}, fitted);
      return judge_causes(Integrator(problem, some), dot(residuals, residuals));
    }
  } catch (const Error&) {
    // The subset alone has no fit.
  }
  return {false, "Too few samples have both slopes to test a swap or negation of the axes"};
}

}  // namespace sagfit::detail
