// The recurrences are those of G. W. Forbes, Optics Express 18 (2010), pages 13851 and 19700.
#include "surface/forbes.hpp"

#include <cmath>
#include <span>
#include <utility>

#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

// A value with its derivative.
struct Dual {
  double value = 0, rate = 0;

  Dual operator+(Dual b) const { return {value + b.value, rate + b.rate}; }
  Dual operator-(Dual b) const { return {value - b.value, rate - b.rate}; }
  Dual operator*(Dual b) const { return {value * b.value, rate * b.value + value * b.rate}; }
  Dual operator*(double factor) const { return {value * factor, rate * factor}; }
};

// Q-con are the Jacobi polynomials P(0, 4) in 2 t - 1.
Dual con_series(std::span<const double> amounts, Dual t) {
  const Dual x = t * 2 - Dual{1};
  Dual sum, before, now{1};
  for (double n = 1; const double amount : amounts) {
    sum = sum + now * amount;
    const double s = 2 * n + 4;
    const Dual next =
        now * (x * (s * (s - 2)) - Dual{16}) * (s - 1) - before * (2 * (n - 1) * (n + 3) * s);
    before = std::exchange(now, next * (1 / (2 * n * (n + 4) * (s - 2))));
    ++n;
  }
  return sum;
}

// Q-bfs follow from simpler polynomials P, as P(m) = f Q(m) + g Q(m - 1) + h Q(m - 2).
Dual bfs_series(std::span<const double> amounts, Dual t) {
  Dual sum, p{2}, p_before{-2}, q_before, q_earlier;
  double f_earlier = 1, f_before = 2, g_before = 0;
  for (double m = 0; const double amount : amounts) {
    const double h = -m * (m - 1) / (2 * f_earlier);
    const double g = m == 0 ? 0 : -(1 + g_before * h) / f_before;
    const double f = m == 0 ? 2 : std::sqrt(m * (m + 1) + 3 - g * g - h * h);
    const Dual q = (p - q_before * g - q_earlier * h) * (1 / f);
    sum = sum + q * amount;
    p_before = std::exchange(p, (Dual{2} - t * 4) * p - p_before);
    q_earlier = std::exchange(q_before, q);
    f_earlier = std::exchange(f_before, f);
    g_before = g;
    ++m;
  }
  return sum;
}

}  // namespace

Vec2 forbes_sag(const ForbesTerms& terms, double curvature, double conic, double r2) {
  const Dual t{r2 / square(terms.radius), 1 / square(terms.radius)};
  Dual sag = t * t * con_series(terms.con, t);
  if (!terms.bfs.empty()) {
    // They are a departure along the conic's normal.
    const double c2 = square(curvature), below = 1 - (1 + conic) * c2 * r2;
    const double secant = std::sqrt(1 + c2 * r2 / below);
    sag = sag + t * (Dual{1} - t) * bfs_series(terms.bfs, t) *
                    Dual{secant, c2 / (2 * secant * square(below))};
  }
  return {sag.value, sag.rate};
}

}  // namespace sagfit::detail
