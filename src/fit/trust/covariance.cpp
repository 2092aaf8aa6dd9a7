#include "fit/trust/covariance.hpp"

#include "fit/solve/solver.hpp"
#include "sagfit/uncertainty.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace detail {

using std::size_t;

void Covariance::invert() const {
  const std::lock_guard lock(mutex_);
  if (inverse_) return;
  const std::unique_ptr<Solver> solver = make_solver(matrix_->nx(), matrix_->ny(), threads_);
  if (!solver->set_up(matrix_)) fail("the fit's normal matrix is not positive definite");
  border_.emplace(basis_, ties_, [&](std::span<const double> rhs) {
    std::vector<double> solution(rhs.begin(), rhs.end());
    solver->solve(solution);
    return solution;
  });
  inverse_ = solver->take_selected_inverse();
}

std::vector<double> Covariance::variances(std::span<const double> x,
                                          std::span<const double> y) const {
  invert();
  const auto pair = [](const Four& values, size_t a, size_t d) {
    return (d > 0 ? 2 : 1) * values[a] * values[a + d];
  };
  std::vector<double> result(x.size(), kNan);
  for (size_t n = 0; n < x.size(); ++n) {
    if (!basis_.domain().contains(x[n], y[n])) continue;
    const BasisRow row = basis_.row(x[n], y[n]);
    double variance = border_->variance_term({x[n], y[n]}, row);
    for (size_t a = 0; a < 4; ++a) {
      for (size_t da = 0; a + da < 4; ++da) {
        double along_y = 0;
        for (size_t b = 0; b < 4; ++b) {
          for (size_t db = 0; b + db < 4; ++db) {
            along_y += pair(row.along_y, b, db) * inverse_->at(row.i + a, da, row.j + b, db);
          }
        }
        variance += pair(row.along_x, a, da) * along_y;
      }
    }
    result[n] = std::max(variance, 0.0);
  }
  return result;
}

// The grid cannot follow the variance down to 0 at a pin, so it is tapered within one step.
double Covariance::base_variance(double x, double y) const {
  if (base_variance_.values.empty()) return 0;
  const Vec2 step = base_variance_.step();
  double taper = 1;
  for (const Vec2 pin : ties_.pins)
    taper = std::min(taper, square((x - pin.x) / step.x) + square((y - pin.y) / step.y));
  return taper * base_variance_.at(x, y);
}

NodeGrid base_variance(const BaseError& error, const KnownHeights& known) {
  const std::vector<Vec3>& references = known.pins.empty() ? known.measured : known.pins;
  const auto at_references = [&](const NodeGrid& grid) {
    double sum = 0;
    for (const Vec3 p : references) sum += grid.at(p.x, p.y);
    return sum / static_cast<double>(references.size());
  };
  NodeGrid variance = error.carrying;
  const double at_pin = at_references(error.carrying);
  for (double& value : variance.values) value += at_pin;
  for (const NodeGrid& replicate : error.replicates) {
    const double piston = at_references(replicate);
    for (size_t k = 0; k < variance.values.size(); ++k)
      variance.values[k] += square(replicate.values[k] - piston);
  }
  return variance;
}

}  // namespace detail

Uncertainty::Uncertainty(std::shared_ptr<const detail::Covariance> covariance, double unit_noise)
    : data_{std::move(covariance), unit_noise} {}

double Uncertainty::sigma(double x, double y) const {
  return sigma({&x, 1}, {&y, 1})[0];
}

std::vector<double> Uncertainty::sigma(std::span<const double> x, std::span<const double> y) const {
  if (!available()) detail::fail("this surface was not fitted to slopes, so it has no uncertainty");
  detail::require_length("y", y.size(), x.size());
  std::vector<double> sigmas = data_.covariance->variances(x, y);
  for (std::size_t n = 0; n < sigmas.size(); ++n) {
    if (std::isnan(sigmas[n])) continue;
    sigmas[n] = std::hypot(data_.unit_noise * std::sqrt(sigmas[n]),
                           std::sqrt(data_.covariance->base_variance(x[n], y[n])));
  }
  return sigmas;
}

}  // namespace sagfit
