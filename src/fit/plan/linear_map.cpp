#include "fit/plan/linear_map.hpp"

#include "fit/base/carrier.hpp"
#include "surface/change_basis.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Each thread keeps its own from frame to frame.
struct WorkSpace {
  std::vector<double> rhs, ordered, start, slopes;
};

WorkSpace& work_space() {
  thread_local WorkSpace work;
  return work;
}

}  // namespace

std::unique_ptr<const LinearMap> LinearMap::of(const ChosenModel& chosen,
                                               std::span<const Vec3> pins) {
  constexpr double kStiff = 1e8;  // smoothing times spans squared: one solve keeps 8 digits
  constexpr double kMostValues = 1 << 22;  // of the base's terms as splines, which is 32 MB
  const PenalisedSystem& system = *chosen.solved.system;
  if (pins.size() != 1 || is_large(system.basis().spans()) ||
      system.smoothing() * square(system.basis().most_spans()) > kStiff)
    return nullptr;
  if (chosen.base) {
    const BaseForm form = chosen.base->shape.form;
    const auto size = static_cast<double>(chosen.solved.model.spline.basis.size());
    if (form.nonlinear_terms() > 0 || chosen.weighted.samples.lenslet > 0 ||
        form.parameters() * size > kMostValues)
      return nullptr;
  }
  auto map = std::make_unique<LinearMap>(chosen, pins.front());
  if (!map->factor()) return nullptr;
  map->prepare_quadratics();
  if (chosen.base) map->prepare_base(*chosen.base);
  return map;
}

LinearMap::LinearMap(const ChosenModel& chosen, Vec3 pin)
    : problem_(chosen.weighted),
      system_(chosen.solved.system->anchored()),
      solved_(system_.equations().basis),
      basis_(chosen.solved.model.spline.basis),
      pin_(pin),
      cholesky_(solved_.x.size(), solved_.y.size(), system_.threads()),
      insertion_x_(insertion_rows(solved_.x, basis_.x)),
      insertion_y_(insertion_rows(solved_.y, basis_.y)) {}

bool LinearMap::factor() {
  return cholesky_.factor(system_.matrix().written_out());
}

// As in a full fit, the solve is for the departure from the best quadratic. Each of these five is
// of length 1 under the data's matrix, and at right angles to the others. Its probe is its product
// with that matrix.
void LinearMap::prepare_quadratics() {
  const Quadratics quadratics(system_);
  for (size_t k = 0; k < Quadratics::kCount; ++k) {
    std::vector<double> shape = quadratics.shape(k);
    for (const RankOne& known : quadratics_)
      add_scaled(shape, -dot(known.probe, shape), known.shape);
    RankOne& own =
        quadratics_.emplace_back(RankOne{system_.equations().matrix.multiply(shape), shape});
    const double scale = 1 / std::sqrt(dot(own.probe, own.shape));
    for (double& value : own.probe) value *= scale;
    for (double& value : own.shape) value *= scale;
  }
}

// Each term adds its carrier, less what the spline has already made of that carrier's slopes.
void LinearMap::prepare_base(const BaseChoice& base) {
  for (const size_t i : problem_.subset(kSearchedSamples)) {
    if (Sample s{}; problem_.samples.read(i, s)) probed_.push_back(i);
  }
  BaseRegression regression(copy_usable(problem_.samples, probed_), base.setting);
  const size_t count = problem_.samples.size();
  std::vector<double> dzdx(count), dzdy(count), fitted(basis_.size());
  for (auto& [shape, probe] : regression.linear_terms(base.shape.form.degree)) {
    Bicubic carrier = carry(shape, base.setting->outline, problem_, basis_.spans());
    fitted_slopes(problem_.samples, carrier, 0, count, dzdx.data(), dzdy.data());
    fit_spline({{}, {}, dzdx, dzdy}, fitted);
    add_scaled(carrier.coefficients, -1, fitted);
    base_terms_.push_back({std::move(probe), std::move(carrier.coefficients)});
  }
}

void LinearMap::fit_spline(const Slopes& frame, std::span<double> coefficients) const {
  WorkSpace& work = work_space();
  SampleSet samples = problem_.samples;
  samples.slopes.dzdx = frame.dzdx;
  samples.slopes.dzdy = frame.dzdy;
  work.rhs.assign(solved_.size(), 0);
  work.start.assign(solved_.size(), 0);
  work.ordered.resize(solved_.size());
  add_right_hand_side(solved_, samples, work.rhs);
  for (const RankOne& quadratic : quadratics_) {
    const double amount = dot(quadratic.shape, work.rhs);
    add_scaled(work.start, amount, quadratic.shape);
    add_scaled(work.rhs, -amount, quadratic.probe);
  }
  cholesky_.solve(work.rhs, work.ordered);
  add_scaled(work.rhs, 1, work.start);
  if (basis_.size() == solved_.size()) {
    std::ranges::copy(work.rhs, coefficients.begin());
    return;
  }
  const size_t length = solved_.y.size();
  const std::span<double> line = std::span(work.start).first(length);
  auto target = coefficients.begin();
  for (const Combination& x : insertion_x_) {
    std::ranges::fill(line, 0.0);
    for (size_t k = 0; k < x.factors.size(); ++k)
      add_scaled(line, x.factors[k], std::span(work.rhs).subspan((x.first + k) * length, length));
    for (const Combination& y : insertion_y_) *target++ = dot(y.factors, line.subspan(y.first));
  }
}

void LinearMap::apply(std::span<const double> dzdx, std::span<const double> dzdy,
                      std::span<double> coefficients) const {
  fit_spline({{}, {}, dzdx, dzdy}, coefficients);
  std::vector<double>& slopes = work_space().slopes;
  slopes.clear();
  const Slopes& example = problem_.samples.slopes;
  for (const size_t i : probed_)
    slopes.insert(slopes.end(), {example.wx[i] > 0 ? dzdx[i] : 0, example.wy[i] > 0 ? dzdy[i] : 0});
  for (const RankOne& term : base_terms_)
    add_scaled(coefficients, dot(term.probe, slopes), term.shape);
  const double piston = pin_.z - basis_.apply(basis_.row(pin_.x, pin_.y), coefficients);
  for (double& value : coefficients) value += piston;
}

}  // namespace sagfit::detail
