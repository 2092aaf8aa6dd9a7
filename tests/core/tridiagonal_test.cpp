#include "linalg/tridiagonal/toeplitz.hpp"
#include "support.hpp"

namespace sagfit::test {
namespace {

struct Bands {
  Values lower, diagonal, upper;
  bool wraps;

  Values times(const Values& x, size_t columns) const {
    const size_t n = diagonal.size();
    Values product(x.size());
    for (size_t k = 0; k < x.size(); ++k) {
      const size_t i = k / columns;
      product[k] = diagonal[i] * x[k];
      if (i > 0 || wraps) product[k] += lower[i] * x[(k + x.size() - columns) % x.size()];
      if (i + 1 < n || wraps) product[k] += upper[i] * x[(k + columns) % x.size()];
    }
    return product;
  }
};

Bands toeplitz(size_t n, bool closed) {
  Bands bands{Values(n, 1), Values(n, 4), Values(n, 1), closed};
  if (!closed) bands.diagonal.front() = bands.diagonal.back() = 5;
  return bands;
}

TEST(Tridiagonal, SolvesManyRightHandSidesWithAndWithoutWrapping) {
  for (const size_t n : {1, 2, 3, 4, 50}) {
    for (const bool wraps : {false, true}) {
      const Bands bands{random_values(n, -1, 1, 1), random_values(n, 3, 4, 2),
                        random_values(n, -1, 1, 4), wraps};
      const Values truth = random_values(3 * n);
      Values x = bands.times(truth, 3);
      (wraps ? solve_cyclic_tridiagonal : solve_tridiagonal)(bands.lower, bands.diagonal,
                                                             bands.upper, x, 3);
      EXPECT_LT(largest_difference(x, truth), 1e-14) << n << " " << wraps;
    }
  }
}

TEST(Tridiagonal, AZeroPivotIsAnError) {
  Values x = {1, 2};
  EXPECT_ERROR(solve_tridiagonal(Values{0, 1}, Values{1, 1}, Values{1, 0}, x), "pivot");
  Values loop = {1, 2, 3};
  EXPECT_ERROR(solve_cyclic_tridiagonal(Values(3, 1), Values(3, -2), Values(3, 1), loop), "pivot");
}

TEST(Toeplitz, IsExactAtEveryLength) {
  for (size_t n = 2; n < 700; n += 1 + n / 80) {
    for (const bool closed : {false, true}) {
      for (const size_t columns : {1, 3}) {
        const Values truth = random_values(columns * n);
        Values x = toeplitz(n, closed).times(truth, columns);
        solve_toeplitz(closed ? ToeplitzEnds::closed : ToeplitzEnds::open, x,
                       static_cast<int>(columns));
        ASSERT_LT(largest_difference(x, truth), 2e-15) << n << " " << closed;
      }
    }
  }
}

TEST(Toeplitz, TenTermsMeetChungAndYansResidualBound) {
  const double bound = 3.866 * std::pow(2 - std::sqrt(3), 10);
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const Values loads = random_values(64, -1, 1, seed);
    Values x = loads;
    detail::solve_toeplitz_rows({4, 1, 1}, x, 1, 10);
    const double residual = largest_difference(toeplitz(64, true).times(x, 1), loads);
    EXPECT_LT(residual, bound * largest_difference(loads, Values(64)));
    EXPECT_GT(residual, 1e-10);  // the series really was cut
  }
}

}  // namespace
}  // namespace sagfit::test
