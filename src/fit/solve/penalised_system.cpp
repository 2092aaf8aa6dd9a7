#include "fit/solve/penalised_system.hpp"

#include <algorithm>
#include <random>

namespace sagfit::detail {
namespace {

using std::size_t;

// The share of the sag that rounding may move: 0.1 nm in 10 mm. Between islands the height is a
// guess in any case.
constexpr double kRoundingLimit = 1e-8, kIslandRoundingLimit = 1e-6;

// Only the penalty ties islands together, so it must stand clear of rounding across a wide gap.
double first_floor(const TensorBasis& basis, bool has_islands) {
  constexpr double kGapRounding = 1e-15;  // a bend across the domain costs spans^-4 of a local one
  constexpr double kHighestFloor = 1e-5;  // more would begin to smooth what the data show
  if (!has_islands) return kSmoothingFloor;
  return std::clamp(kGapRounding * std::pow(basis.most_spans(), 4), kSmoothingFloor, kHighestFloor);
}

Anchor anchor_for(const NormalEquations& equations, Method method) {
  Anchor anchor = choose_anchor(equations.matrix, method);
  if (equations.fixes_piston) anchor.weight = 0;
  return anchor;
}

double unit_weight(const AnchoredSystem& system) {
  const double weight = system.equations().matrix.trace() / system.penalty().trace();
  if (!std::isnormal(weight)) {
    fail("the coordinates or weights are too large or too small to compute with; rescale them");
  }
  return weight;
}

}  // namespace

double most_smoothing(Spans spans) {
  // The data hold a tilt with nodes^-2 of their weight, which must keep three digits.
  constexpr double kWidestRange = 1e13;
  constexpr double kOnlyQuadratics = 1e10;  // on few spans, nothing else is left by then
  return std::min(kWidestRange / square(std::max(spans.x, spans.y) + 3.0), kOnlyQuadratics);
}

PenalisedSystem::PenalisedSystem(NormalEquations equations, bool has_islands, int threads,
                                 Method method)
    : PenalisedSystem(anchor_for(equations, method), equations, has_islands, threads, method) {}

PenalisedSystem::PenalisedSystem(Anchor anchor, NormalEquations& equations, bool has_islands,
                                 int threads, Method method)
    : anchored_(std::move(equations), anchor, threads, method),
      unit_weight_(unit_weight(anchored_)),
      quadratics_(anchored_),
      least_smoothing_(first_floor(basis(), has_islands)),
      rounding_limit_(has_islands ? kIslandRoundingLimit : kRoundingLimit) {}

void PenalisedSystem::set_smoothing(double smoothing) {
  constexpr double kMargin = 4;         // so that one rise of the floor is usually enough
  constexpr double kLargestRise = 1e5;  // an error near the sag's size no longer scales
  constexpr double kJustBelow = 0.9;    // keeps a figure of two digits under the limit
  const Spans spans = basis().spans();
  const double most = most_smoothing(spans);
  if (smoothing > most) {
    fail("the smoothing {} is too strong for {} x {} spans; give at most {:.2g}{}", smoothing,
         spans.x, spans.y, kJustBelow * most,
         smoothing <= most_smoothing({1, 1}) ? ", or fewer spans" : "");
  }
  const double surely_safe = std::min(safe_smoothing(basis()), kJustBelow * most);
  while (true) {
    const double used = std::max(smoothing, least_smoothing_);
    anchored_.set_penalty({used, unit_weight_ * used});
    if (used >= std::min(surely_safe, least_checked_)) return;
    const double excess = rounding_error() / rounding_limit_;
    if (!(excess > 1)) {
      least_checked_ = used;
      return;
    }
    least_smoothing_ = std::min(used * std::min(kMargin * excess, kLargestRise), surely_safe);
  }
}

// Slopes can leave shapes free, such as heights between scan lines or at lone samples. If the
// penalty on those is weaker than the rounding of the data's matrix, that rounding sets them.
// This is the rms error near the data that such rounding causes, as a share of the sag.
double PenalisedSystem::rounding_error() {
  constexpr double kEpsilon = 2e-16;  // of double precision
  const RunMatrix& data = equations().matrix;
  const std::vector<double> diagonal = data.diagonal();
  std::vector<double> rounding = diagonal, response(data.size());
  std::minstd_rand random;
  constexpr unsigned kSignBit = 1024;  // the lowest bits of this generator are its poorest
  for (double& value : rounding) value *= (random() & kSignBit) != 0 ? kEpsilon : -kEpsilon;
  anchored_.solver().add_solution(rounding, response, {});
  const double of_one_slope = data.trace() / static_cast<double>(equations().totals.equations);
  double sum = 0;
  double count = 0;
  for (size_t node = 0; node < diagonal.size(); ++node) {
    const double presence = std::min(1.0, diagonal[node] / of_one_slope);
    sum += presence * square(response[node]);
    count += presence;
  }
  return std::sqrt(sum / count);
}

// Solving for the departure from the best quadratic keeps the lens's power out of the rounding.
std::vector<double> PenalisedSystem::solve(std::span<const double> rhs,
                                           const SolveHints& hints) const {
  return anchored_.solve(rhs, quadratics_.fit(rhs), hints);
}

double PenalisedSystem::penalty(std::span<const double> coefficients) const {
  return anchored_.penalty_weight().weight * anchored_.penalty().apply(coefficients);
}

// The penalty's own determinant is its weight to the power of its rank, times a constant.
std::optional<double> PenalisedSystem::scaled_log_determinant() {
  const std::optional<double> whole = anchored_.solver().log_determinant();
  if (!whole) return std::nullopt;
  const auto rank = static_cast<double>(basis().size() - Quadratics::kCount - 1);
  return *whole - rank * std::log(smoothing());
}

void PenalisedSystem::prepare_determinant() {
  if (is_large(basis().spans())) return;
  set_smoothing(most_smoothing(basis().spans()));
  stiff_determinant_ = scaled_log_determinant();
}

std::optional<double> PenalisedSystem::log_determinant_ratio() {
  const std::optional<double> own = stiff_determinant_ ? scaled_log_determinant() : std::nullopt;
  return own && stiff_determinant_ ? std::optional(*own - *stiff_determinant_) : std::nullopt;
}

double PenalisedSystem::effective_parameters() {
  // One probe will do when equations abound and the penalty is weak: the trace then hardly varies.
  constexpr size_t kAbundant = 20;
  constexpr double kWeak = 1e-3;
  constexpr size_t kProbedEntries = 20000;  // gives the trace to about 1 %
  constexpr size_t kMostProbes = 12;        // they then cost as much as the factorisation
  const size_t size = basis().size();
  const bool is_easy = equations().totals.equations > kAbundant * size && smoothing() < kWeak;
  const size_t probes = is_easy ? 1 : std::clamp<size_t>(kProbedEntries / size, 1, kMostProbes);
  return std::clamp(anchored_.solver().trace_of_share(equations().matrix, probes) -
                        (equations().fixes_piston ? 1 : 0),
                    double{Quadratics::kCount}, static_cast<double>(size));
}

}  // namespace sagfit::detail
