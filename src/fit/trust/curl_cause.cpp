// The part of a field that no surface has is linear in the field. So the residuals of four fields
// give that of any linear mix of the axes.
#include "fit/trust/curl_cause.hpp"

#include <numbers>

#include "fit/samples/sampling.hpp"
#include "fit/select/model.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Field = std::vector<double>;

class Integrator {
 public:
  explicit Integrator(const Problem& problem) : problem_(problem) {
    constexpr size_t kSubset = 20000;  // five fits of it take a tenth of a second
    Sample s{};
    for (const size_t i : problem.samples.stratified_subset(kSubset, problem.usable)) {
      problem.samples.read(i, s);
      if (s.equations() < 2) continue;
      s.wx = s.wy = std::min(s.wx, s.wy);
      some_.push_back(s);
    }
  }

  size_t size() const { return some_.x.size(); }

  // The weighted residuals of the best surface for the field that `mix` makes of each sample.
  template <class Mix>
  Field remainder(Mix mix) const {
    SampleCopy mixed = some_;
    const Vec2 centre = problem_.samples.domain.centre();
    for (size_t i = 0; i < size(); ++i) {
      const Vec2 slope = mix(Vec2{some_.dzdx[i], some_.dzdy[i]},
                             Vec2{some_.x[i] - centre.x, some_.y[i] - centre.y});
      mixed.dzdx[i] = slope.x;
      mixed.dzdy[i] = slope.y;
    }
    Problem subset = problem_;
    subset.samples.slopes = mixed.view();
    constexpr double kMostCells = 40.0 * 40.0;  // still a band solve
    constexpr double kSamplesPerCell = 4;       // too stiff to absorb curl
    constexpr double kTraceOfSmoothing = 1e-6;  // fixed, so that the remainder is linear
    const Spans spans = limit_cells(
        problem_.supported, std::min(kMostCells, static_cast<double>(size()) / kSamplesPerCell));
    Field residuals;
    for_each_residual(subset.samples, fit_on_spans(subset, spans, {kTraceOfSmoothing}).model.spline,
                      0, size(), [&](size_t, const Sample& r) {
                        residuals.push_back(r.sx * std::sqrt(r.wx));
                        residuals.push_back(r.sy * std::sqrt(r.wy));
                      });
    return residuals;
  }

 private:
  const Problem& problem_;
  SampleCopy some_;
};

struct Cause {
  double left;  // the share of the squared residual that stays
  std::string remedy;
};

// The angle that makes cos(angle) a + sin(angle) b smallest, in degrees, and that least square.
std::pair<double, double> best_turn(const Field& a, const Field& b) {
  const double aa = dot(a, a);
  const double bb = dot(b, b);
  const double ab = dot(a, b);
  return {std::atan2(-2 * ab, bb - aa) * 90 / std::numbers::pi,
          (aa + bb - std::hypot(aa - bb, 2 * ab)) / 2};
}

std::vector<Cause> try_causes(const Integrator& integrator) {
  const Field given = integrator.remainder([](Vec2 s, Vec2) { return s; });
  const Field turned = integrator.remainder([](Vec2 s, Vec2) { return Vec2{-s.y, s.x}; });
  const Field negated = integrator.remainder([](Vec2 s, Vec2) { return Vec2{s.x, -s.y}; });
  const Field swapped = integrator.remainder([](Vec2 s, Vec2) { return Vec2{s.y, s.x}; });
  const Field swirl = integrator.remainder([](Vec2, Vec2 p) { return Vec2{-p.y, p.x}; });
  const double now = dot(given, given);
  const double rate = dot(given, swirl) / dot(swirl, swirl);
  const auto [angle, after_turn] = best_turn(given, turned);
  const auto [mirror_angle, after_mirror] = best_turn(negated, swapped);
  // The simplest first.
  return {
      {dot(swapped, swapped) / now, "swapping dzdx and dzdy (or x and y)"},
      {dot(negated, negated) / now, "negating one axis (dzdx or dzdy, or the direction of x or y)"},
      {dot(turned, turned) / now, "swapping dzdx and dzdy and negating one of them"},
      {after_turn / now,
       fmt::format("a rotation of the slopes by {:.3g} degrees against the x and y axes", angle)},
      {1 - rate * dot(given, swirl) / now,
       fmt::format("taking out a rotation of the pattern about the centre, (-y, x) times {:.3g},",
                   rate)},
      {after_mirror / now,
       fmt::format("negating dzdy and then a rotation of the slopes by {:.3g} degrees",
                   mirror_angle)}};
}

}  // namespace

std::string explain_curl(const Problem& problem) {
  constexpr size_t kFewest = 16;  // four cells of the integrator
  // Shares of the squared residual that a remedy leaves: half in rms, or a tenth less.
  constexpr double kExplained = 0.25, kPartlyExplained = 0.8;
  // A simpler cause wins unless a later one is clearly better; on exact data both leave rounding.
  constexpr double kSimplerWithin = 1.2, kRounding = 1e-9;
  const char* unexplained = "No swap or negation of an axis, and no rotation, would explain it";
  const Integrator integrator(problem);
  if (integrator.size() < kFewest) return unexplained;
  std::vector<Cause> causes;
  try {
    causes = try_causes(integrator);
  } catch (const Error&) {
    return "Too few samples have both slopes to tell why";  // the subset alone has no fit
  }
  double least = 1;
  for (const Cause& cause : causes) least = std::min(least, cause.left);
  for (const Cause& cause : causes) {
    if (!(cause.left < kPartlyExplained && cause.left <= kSimplerWithin * least + kRounding))
      continue;
    return fmt::format("It {} explained by the axes: {} would leave {:.2g} % of the residual",
                       cause.left < kExplained ? "is" : "is partly", cause.remedy,
                       100 * std::sqrt(std::max(cause.left, 0.0)));
  }
  return unexplained;
}

}  // namespace sagfit::detail
