#include "fit/base/radial_profile.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sagfit::detail {
namespace {

double conic_sag(double kappa, double q) {
  return q / (1 + std::sqrt(1 - kappa * q));
}

// Calls visit(k, T, dT/dt) for the Chebyshev polynomials of degree k + 1.
template <class Visit>
void for_each_chebyshev(double t, std::size_t count, Visit visit) {
  double value = t, slope = 1, last_value = 1, last_slope = 0;
  for (std::size_t k = 0; k < count; ++k) {
    visit(k, value, slope);
    last_slope = std::exchange(slope, 2 * value + 2 * t * slope - last_slope);
    last_value = std::exchange(value, 2 * t * value - last_value);
  }
}

}  // namespace

RadialProfile::RadialProfile(double kappa, double q_low, double q_high, Reach reach)
    : kappa_(kappa),
      q_low_(q_low),
      w_low_(conic_sag(kappa, q_low)),
      scale_(2 / (conic_sag(kappa, q_high) - w_low_)),
      from_(q_low),
      to_(q_high) {
  if (reach == Reach::data) return;
  // To the corners of a square round the data, but well short of where a steep conic ends.
  const double clearance = std::min(1.0, 1 - kappa * q_high);
  from_ = 0;
  to_ *= 1 + clearance * clearance;
}

std::vector<std::vector<double>> RadialProfile::term_slopes(std::vector<double> q,
                                                            std::size_t count) const {
  // The slope of T_k is k times U_(k-1), Chebyshev's polynomial of the second kind.
  std::vector<double> last(q.size()), next(q.size());
  for (std::size_t n = 0; n < q.size(); ++n) {
    const double within = std::min(std::max(q[n], from_), to_),
                 root = std::sqrt(1 - kappa_ * within);
    next[n] = scale_ / (2 * root);
    q[n] = 2 * ((within / (1 + root) - w_low_) * scale_ - 1);
  }
  std::vector<std::vector<double>> slopes(count, std::vector<double>(q.size()));
  for (std::size_t k = 0; k < count; ++k, std::swap(last, next)) {
    for (std::size_t n = 0; n < q.size(); ++n) {
      slopes[k][n] = static_cast<double>(k + 1) * next[n];
      last[n] = q[n] * next[n] - last[n];
    }
  }
  return slopes;
}

std::vector<std::vector<double>> RadialProfile::term_values(const std::vector<double>& q,
                                                            std::size_t count) const {
  std::vector<std::vector<double>> values(count, std::vector<double>(q.size()));
  for (std::size_t n = 0; n < q.size(); ++n) {
    const double w = conic_sag(kappa_, std::min(std::max(q[n], from_), to_));
    for_each_chebyshev((w - w_low_) * scale_ - 1, count,
                       [&](std::size_t k, double value, double) { values[k][n] = value; });
  }
  return values;
}

std::array<double, 2> RadialProfile::within(double q) const {
  const double root = std::sqrt(1 - kappa_ * q);
  std::array<double, 2> sums{};
  for_each_chebyshev((q / (1 + root) - w_low_) * scale_ - 1, amounts_.size(),
                     [&](std::size_t k, double value, double slope) {
                       sums = {sums[0] + amounts_[k] * value, sums[1] + amounts_[k] * slope};
                     });
  return {sums[0], sums[1] * scale_ / (2 * root)};
}

std::array<double, 4> RadialProfile::taylor_terms(double q, double step) const {
  const auto [height, slope] = within(q);
  const double before = within(q - step)[1];
  const double after = within(q + step)[1];
  return {height, slope, (after - before) / (4 * step),
          (after - 2 * slope + before) / (6 * step * step)};
}

void RadialProfile::set_amounts(std::vector<double> amounts) {
  constexpr double kStep = 1e-3;  // of the room: the differences then keep six digits
  amounts_ = std::move(amounts);
  room_ = (to_ - from_) * std::min(1.0, 1 - kappa_ * to_);
  const double step = kStep * room_;
  below_ = taylor_terms(from_, step);
  above_ = taylor_terms(to_, step);
}

std::array<double, 2> RadialProfile::at(double q) const {
  if (q <= to_ && (q >= from_ || amounts_.size() == 1)) return within(q);
  const std::array<double, 4>& c = q > to_ ? above_ : below_;
  const double d = q - (q > to_ ? to_ : from_);
  // The Taylor series of the slope, in a distance that levels off at the room.
  const double t = d / room_;
  const double root = std::sqrt(1 + t * t);
  const double levelled = d / root;
  return {c[0] + c[1] * d + 2 * c[2] * d * d / (1 + root) +
              3 * c[3] * room_ * room_ * room_ * (t - std::atan(t)),
          c[1] + levelled * (2 * c[2] + 3 * levelled * c[3])};
}

double RadialProfile::curvature() const {
  return 2 * within(q_low_)[1] * std::sqrt(1 - kappa_ * q_low_);
}

}  // namespace sagfit::detail
