#include "sagfit/eigen.hpp"

#include "stages/dense_reference.hpp"

namespace sagfit::test {
namespace {

Eigen::Map<const Eigen::VectorXd> mapped(std::span<const double> values) {
  return {values.data(), std::ssize(values)};
}

TEST(EigenHeader, GivesTheEquationsThatTheFitSolves) {
  Samples s = in_ring(rippled, 300).noisy(1e-3);
  s.wx = random_values(s.size(), 0.5, 2);
  const FitOptions options{.spans = Spans{5, 4}, .base = false};
  const Reconstruction result =
      eigen::fit(mapped(s.x), mapped(s.y), mapped(s.dzdx), mapped(s.dzdy), options, mapped(s.wx));
  const eigen::NormalEquations equations(mapped(s.x), mapped(s.y), mapped(s.dzdx), mapped(s.dzdy),
                                         options, mapped(s.wx));
  const Eigen::VectorXd c = mapped(result.surface.coefficients());
  const Eigen::VectorXd product = equations.data() * c + equations.penalty() * c;
  EXPECT_LT((product - equations.rhs()).norm(), 1e-12 * product.norm());
  EXPECT_EQ(equations.smoothing(), result.summary.smoothing);

  const detail::TensorBasis& basis = detail::spline_of(result.surface).basis;
  Dense data(basis.size(), Values(basis.size()));
  for (size_t i = 0; i < s.size(); ++i) {
    add_dense_row(data, design_row(basis, s.x[i], s.y[i], 1, 0), s.wx[i]);
    add_dense_row(data, design_row(basis, s.x[i], s.y[i], 0, 1), 1);
  }
  for (int k = 0; k < std::ssize(data); ++k) {
    EXPECT_LT((Eigen::VectorXd(equations.data().col(k)) - mapped(data[k])).norm(), 1e-13);
  }
  EXPECT_NEAR(equations.row(3, -7, 1, 1).dot(c), result.surface.at(3, -7).d2zdxdy, 1e-15);
  EXPECT_EQ(equations.surface(c).height(3, -7), result.surface.height(3, -7));
  EXPECT_ERROR(equations.row(99, 0), "outside the domain");
  EXPECT_ERROR(eigen::NormalEquations(c, c, c, c, {.robust = true}), "slopes alone");
}

}  // namespace
}  // namespace sagfit::test
