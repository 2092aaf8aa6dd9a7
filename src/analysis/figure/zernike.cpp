#include "analysis/figure/zernike.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include <numbers>
#include "linalg/dense/dense.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

ZernikeTerm ansi_term(int index) {
  int n = 0;
  while ((n + 1) * (n + 2) / 2 <= index) ++n;
  return {index, n, 2 * index - n * (n + 2)};
}

// By order and then by |m|, with the cosines on the even indices.
ZernikeTerm noll_term(int index) {
  const int n = ansi_term(index - 1).n;
  const int place = index - 1 - n * (n + 1) / 2;
  const int m = place + (place + n) % 2;
  return {index, n, index % 2 == 0 ? m : -m};
}

// In groups of equal n + |m|, with |m| falling and the cosine first.
ZernikeTerm fringe_term(int index) {
  if (index == 37) return {index, 12, 0};
  int group = 0;
  while ((group + 1) * (group + 1) < index) ++group;
  const int place = index - 1 - group * group;
  const int m = group - place / 2;
  return {index, 2 * group - m, place % 2 == 0 ? m : -m};
}

}  // namespace

ZernikeSet::ZernikeSet(ZernikeScheme scheme, int count) {
  const bool is_fringe = scheme == ZernikeScheme::fringe;
  const int most = is_fringe ? 37 : kMostTerms;
  if (count < 0 || count > most) fail("this Zernike scheme has 0 to {} terms, not {}", most, count);
  for (int k = 0; k < count; ++k) {
    const ZernikeTerm term =
        scheme == ZernikeScheme::ansi ? ansi_term(k) : (is_fringe ? fringe_term : noll_term)(k + 1);
    terms_.push_back(term);
    scales_.push_back(is_fringe ? 1 : std::sqrt((term.m == 0 ? 1 : 2) * (term.n + 1)));
    order_ = std::max(order_, term.n);
  }
}

// The complex terms obey Z(n, m) = z Z(n-1, m-1) + conj(z) Z(n-1, m+1) - Z(n-2, m), which is stable
// at high order where the sum of factorials is not.
void ZernikeSet::evaluate(double x, double y, std::span<double> values) const {
  thread_local std::array<std::array<std::complex<double>, kHighestOrder + 3>, kHighestOrder + 1>
      of_thread{};
  auto* const table = of_thread.data();
  const auto times = [](std::complex<double> a, double re, double im) {
    return std::complex<double>(a.real() * re - a.imag() * im, a.real() * im + a.imag() * re);
  };
  table[0][0] = 1;
  for (int n = 1; n <= order_; ++n) {
    for (int m = n % 2; m <= n; m += 2) {
      const std::complex<double> below = m > 0 ? table[n - 1][m - 1] : std::conj(table[n - 1][1]);
      table[n][m] = times(below, x, y) + times(table[n - 1][m + 1], x, -y);
      if (n >= 2) table[n][m] -= table[n - 2][m];
    }
  }
  for (std::size_t k = 0; k < terms_.size(); ++k) {
    const std::complex<double> value = table[terms_[k].n][std::abs(terms_[k].m)];
    values[k] = scales_[k] * (terms_[k].m >= 0 ? value.real() : value.imag());
  }
}

void round_terms(double r2, std::span<double> values) {
  for (std::size_t k = 0; k < values.size(); ++k) {
    const auto n = static_cast<double>(k);
    values[k] =
        k == 0
            ? 1
            : ((2 * n - 1) * (2 * r2 - 1) * values[k - 1] - (k > 1 ? (n - 1) * values[k - 2] : 0)) /
                  n;
  }
}

// The samples of a round lens make a polygon, on which its higher round terms pass for others. So
// those are fitted too, and not listed. On the whole circle they change nothing.
ZernikeFit fit_zernike(const ZernikeSet& set, const Figure& figure, const Part& part,
                       std::vector<Warning>& warnings) {
  constexpr std::size_t kRoundTerms = 9;  // up to the order 16
  constexpr double kRound = 0.9;          // of the circle: a hexagon fills less
  std::vector<ZernikeTerm> terms = set.terms();
  if (terms.empty()) return {terms, rms_of(figure).height};
  const Circle& circle = part.circle();
  const double area = rms_of(figure).area;
  const bool is_round = !part.has_clear_aperture() && part.measured().gaps().empty() &&
                        area > kRound * std::numbers::pi * square(circle.radius);
  const auto listed = static_cast<std::size_t>(std::ranges::count(terms, 0, &ZernikeTerm::m));
  const std::size_t unlisted = is_round ? kRoundTerms - std::min(listed, kRoundTerms) : 0;
  LeastSquares problem =
      regress_on(figure, terms.size() + unlisted, [&](const FigurePoint& p, LeastSquares& rows) {
        const double u = (p.x - circle.centre.x) / circle.radius,
                     v = (p.y - circle.centre.y) / circle.radius;
        std::array<double, ZernikeSet::kMostTerms + kRoundTerms> values;
        std::array<double, kRoundTerms> round;
        set.evaluate(u, v, values);
        round_terms(u * u + v * v, round);
        std::ranges::copy(std::span(round).last(unlisted), &values[terms.size()]);
        rows.add(values, p.z, p.area);
      });
  std::vector<double> coefficients = problem.solve();
  for (std::size_t k = 0; k < terms.size(); ++k) terms[k].coefficient = coefficients[k];
  std::ranges::fill(std::span(coefficients).last(unlisted), 0.0);
  // A term may be this many times the error in the data.
  constexpr double kWorstCondition = 100;
  if (!(problem.condition() < kWorstCondition)) {
    warnings.push_back({"zernike_ill_conditioned",
                        "the aperture fills too little of the circle to tell these Zernike "
                        "terms apart; use fewer terms, or a clear aperture inside the data"});
  }
  return {terms, std::sqrt(problem.residual_sum(coefficients) / area)};
}

}  // namespace sagfit::detail
