#include "fit/assembly/penalty.hpp"

#include "dense_reference.hpp"
#include "fit/assembly/normal_equations.hpp"
#include "properties/property.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

TEST(Penalty, IsTheIntegralOfTheThirdDerivativesInEachOfItsForms) {
  check_property(12, [] {
    const Domain box{-3, 0.5 * draw("right", 1, 20), 2, 2 + 0.5 * draw("height", 1, 20)};
    const TensorBasis basis = uniform_basis(box, {draw("spans x", 1, 4), draw("spans y", 1, 4)});
    const Dense expected = dense_penalty(basis);
    const Values c = random_values(basis.size(), -1, 1, draw_seed("seed"));
    const Values wanted = dense_product(expected, c);
    const double rounding = 1e-13 * dense_trace(expected);

    const Penalty penalty(basis);
    StencilMatrix matrix(basis.x.size(), basis.y.size());
    penalty.add_to(matrix, 1);
    Values product(c.size());
    RC_ASSERT(std::abs(penalty.apply(c, 1, product) - dot(c, wanted)) < rounding);
    RC_ASSERT(largest_difference(product, wanted) < rounding);
    RC_ASSERT(largest_difference(dense_product(dense_of(matrix), c), wanted) < rounding);
    RC_ASSERT(std::abs(penalty.trace() - dense_trace(expected)) < rounding);
  });
}

TEST(Penalty, DifferencesInStripsAgreeWithTheMatrix) {
  for (const int spans : {22, 23, 24, 70}) {
    const TensorBasis basis = uniform_basis({0, 70, 0, 50}, {spans, 45});
    const Penalty penalty(basis, 2);
    StencilMatrix matrix(basis.x.size(), basis.y.size());
    penalty.add_to(matrix, 1);
    const Values c = random_values(basis.size()), wanted = RunMatrix(matrix, 1).multiply(c);
    Values product(c.size());
    penalty.apply(c, 1, product);
    EXPECT_LT(largest_difference(product, wanted), 1e-11);
    EXPECT_NEAR(penalty.apply(c) / dot(c, wanted), 1, 1e-13);
  }
}

TEST(Penalty, IgnoresQuadraticsAndIsTheSameInAnyOrientation) {
  for (const double angle : {0.0, 0.4, 1.1}) {
    const Surface cubic = spline_through(
        [&](Complex x, Complex y) {
          const Complex along = std::cos(angle) * x + std::sin(angle) * y;
          return along * along * along / 6.0 + 3.0 * x * y - x * x + 5.0 * y;
        },
        7);
    EXPECT_NEAR(Penalty(spline_of(cubic).basis).apply(cubic.coefficients()), 50 * 50, 1e-8);
  }
}

}  // namespace
}  // namespace sagfit::test
