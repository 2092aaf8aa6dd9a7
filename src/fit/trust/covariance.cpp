#include "fit/trust/covariance.hpp"

#include <iterator>

#include "linalg/cholesky/grid_cholesky.hpp"
#include "sagfit/uncertainty.hpp"
#include "support/fail.hpp"
#include "support/fork_gate.hpp"
#include "surface/pieces.hpp"

namespace sagfit {
namespace detail {

using std::size_t;

namespace {

// A coarse level cannot hold two pins in neighbouring cells. Leaving one out only widens the error
// bar.
std::vector<Vec2> pins_apart(const TensorBasis& basis, std::span<const Vec2> pins) {
  constexpr double kLeastCells = 2;
  std::vector<Vec2> kept;
  for (const Vec2 pin : pins) {
    const auto is_near = [&](Vec2 other) {
      return std::hypot((pin.x - other.x) / basis.x.mean_width(),
                        (pin.y - other.y) / basis.y.mean_width()) < kLeastCells;
    };
    if (std::ranges::none_of(kept, is_near)) kept.push_back(pin);
  }
  return kept;
}

}  // namespace

std::shared_ptr<const Covariance> covariance_of(const AnchoredSystem& system, Ties ties,
                                                std::optional<FineLevel> fine,
                                                NodeGrid own_variance) {
  const TensorBasis& basis = system.equations().basis;
  const CoarseLevels* levels = system.coarse_levels();
  if (!is_large(basis.spans())) {
    return std::make_shared<Covariance>(basis, system.matrix().written_out(), std::move(ties),
                                        system.threads(), std::move(own_variance));
  }
  const CoarseLevel& level = levels->for_error_bar();
  std::vector<double> height_sums;
  for (size_t start = 0; start < ties.height_sums.size(); start += basis.size()) {
    const std::vector<double> sums =
        levels->restricted(std::span(ties.height_sums).subspan(start, basis.size()), level);
    height_sums.insert(height_sums.end(), sums.begin(), sums.end());
  }
  ties.height_sums = std::move(height_sums);
  // The same weight on the penalty is a far lower smoothing here, which rounding could undo.
  constexpr double kLeastSmoothing = 1e-9;
  const double weight = std::max(system.penalty_weight().weight, level.weight_for(kLeastSmoothing));
  StencilMatrix matrix = level.matrix(weight, system.anchor().weight);
  constexpr double kRounding = 1e-14;  // of a sum of 49 products, relative to the diagonal
  for (size_t node = 0; node < matrix.size(); ++node) matrix.diagonal(node) *= 1 + kRounding;
  return std::make_shared<Covariance>(level.basis, std::move(matrix), std::move(ties),
                                      system.threads(), std::move(own_variance), std::move(fine));
}

void Covariance::invert() const {
  if (is_inverted_) return;
  const ForkDelay fork_delay;
  const std::lock_guard lock(mutex_);
  if (is_inverted_) return;
  GridCholesky cholesky(matrix_.nx(), matrix_.ny(), threads_);
  if (!cholesky.factor(matrix_)) fail("the fit's normal matrix is not positive definite");
  Ties ties = ties_;
  if (fine_) {
    fine_variance_.emplace(*fine_, basis_.spans());
    ties.pins.clear();
    for (size_t piston = 0; piston < ties.pistons(); ++piston) {
      std::vector<Vec2> own = ties_.pins;
      std::erase_if(own, [&](Vec2 pin) { return ties.piston_at(pin) != piston; });
      std::ranges::copy(pins_apart(basis_, own), std::back_inserter(ties.pins));
    }
  }
  border_.emplace(basis_, ties, [&](std::span<const double> rhs) {
    std::vector<double> solution(rhs.begin(), rhs.end());
    cholesky.solve(solution);
    return solution;
  });
  inverse_ = cholesky.inverse();
  is_inverted_ = true;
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
    result[n] = std::max(variance, 0.0) +
                (fine_variance_ ? fine_variance_->at({x[n], y[n]}, ties_.pins) : 0);
  }
  return result;
}

// The grid cannot follow the variance down to 0 at a pin, so it is tapered within one step.
double Covariance::own_variance(double x, double y) const {
  if (own_variance_.values.empty()) return 0;
  const Vec2 step = own_variance_.step();
  double taper = 1;
  for (const Vec2 pin : ties_.pins)
    taper = std::min(taper, square((x - pin.x) / step.x) + square((y - pin.y) / step.y));
  return taper * own_variance_.at(x, y);
}

}  // namespace detail

Uncertainty::Uncertainty(std::shared_ptr<const detail::Covariance> covariance, double unit_noise,
                         std::shared_ptr<const detail::Pieces> pieces)
    : data_{std::move(covariance), unit_noise}, pieces_(std::move(pieces)) {}

double Uncertainty::sigma(double x, double y) const {
  return sigma({&x, 1}, {&y, 1})[0];
}

std::vector<double> Uncertainty::sigma(std::span<const double> x, std::span<const double> y) const {
  if (!available()) detail::fail("this surface was not fitted to slopes, so it has no uncertainty");
  detail::require_length("y", y.size(), x.size());
  std::vector<double> sigmas = data_.covariance->variances(x, y);
  for (std::size_t n = 0; n < sigmas.size(); ++n) {
    if (std::isnan(sigmas[n])) continue;
    if (const auto own = pieces_ ? pieces_->sigma({x[n], y[n]}) : std::nullopt) {
      sigmas[n] = *own;
      continue;
    }
    sigmas[n] = std::hypot(data_.unit_noise * std::sqrt(sigmas[n]),
                           std::sqrt(data_.covariance->own_variance(x[n], y[n])),
                           pieces_ ? pieces_->smooth_error : 0);
  }
  return sigmas;
}

}  // namespace sagfit
