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
    double variance = border_->variance_term(row);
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
  for (double& value : sigmas) value = data_.unit_noise * std::sqrt(value);
  return sigmas;
}

}  // namespace sagfit
