#include "fit/solve/solver.hpp"

#include "dense_reference.hpp"
#include "fit/assembly/normal_equations.hpp"
#include "linalg/cholesky/grid_cholesky.hpp"
#include "linalg/dense/dense.hpp"
#include "properties/property.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

// A sum of random rows, plus `ridge` on the diagonal.
std::shared_ptr<RunMatrix> random_matrix(size_t nx, size_t ny, double ridge, std::uint64_t seed) {
  Random random(seed);
  StencilMatrix matrix(nx, ny);
  for (size_t i = 0; i + 3 < nx; ++i) {
    for (size_t j = 0; j + 3 < ny; ++j) {
      BasisRow row{i, j, {}, {}};
      for (double& value : row.along_x) value = random.uniform(-1, 1);
      for (double& value : row.along_y) value = random.uniform(-1, 1);
      add_outer_product(matrix, row, 1);
    }
  }
  for (size_t node = 0; node < matrix.size(); ++node) matrix.diagonal(node) += ridge;
  return std::make_shared<RunMatrix>(matrix, 1);
}

// Up to 44 nodes across are a band, and more go to CHOLMOD.
size_t draw_side(const std::string& name, bool is_sparse) {
  return static_cast<size_t>(is_sparse ? draw(name, 73, 85) : draw(name, 4, 72));
}

TEST(Solver, SolvesAndInvertsOnEveryShapeAndAgainWithNewValues) {
  check_property(16, [] {
    const bool is_sparse = draw_flag("sparse");
    const size_t nx = draw_side("nx", is_sparse), ny = draw_side("ny", is_sparse);
    const std::uint64_t seed = draw_seed("seed");
    const auto solver = make_direct_solver({nx, ny, 1});
    RC_ASSERT(solver->set_up(random_matrix(nx, ny, 1, seed + 1), Conditioning::good));
    RC_ASSERT(!solver->set_up(random_matrix(nx, ny, -0.1, seed), Conditioning::good));
    const auto matrix = random_matrix(nx, ny, 0.1, seed);
    RC_ASSERT(solver->set_up(matrix, Conditioning::good));
    const Values wanted = random_values(nx * ny, -1, 1, seed);
    Values rhs = matrix->multiply(wanted), x(wanted.size());
    solver->add_solution(rhs, x, {});
    RC_ASSERT(largest_difference(x, wanted) < 1e-12);

    const auto i = static_cast<size_t>(draw("i", 0, static_cast<int>(nx) - 4));
    const auto j = static_cast<size_t>(draw("j", 0, static_cast<int>(ny) - 4));
    GridCholesky cholesky(nx, ny, 1);
    RC_ASSERT(cholesky.factor(matrix->written_out()));
    const auto column = [&](size_t node) {
      Values unit(nx * ny);
      unit[node] = 1;
      cholesky.solve(unit);
      return unit;
    };
    const Values near = column(i * ny + j), across = column(i * ny + j + 3);
    const StencilMatrix inverse = cholesky.inverse();
    for (size_t di = 0; di < 4; ++di) {
      const size_t far = (i + di) * ny + j;
      RC_ASSERT(std::abs(inverse.at(i, di, j, 0) - near[far]) < 1e-12);
      RC_ASSERT(std::abs(inverse.at(i, di, j, 3) - (near[far + 3] + across[far]) / 2) < 1e-12);
    }
  });
}

TEST(Solver, TheTraceIsExactWhenSmallAndCloseWhenProbed) {
  for (const size_t side : {9, 21, 30}) {
    const auto part = random_matrix(side, side, 0, 4);
    const auto whole = random_matrix(side, side, 0.5, 4);
    // The whole is the part plus half the identity.
    const double expected = static_cast<double>(side * side) -
                            0.5 * dense_trace(dense_inverse(dense_of(whole->written_out())));
    const auto solver = make_direct_solver({side, side, 1});
    ASSERT_TRUE(solver->set_up(whole, Conditioning::good));
    EXPECT_NEAR(solver->trace_of_share(*part, 12) / expected, 1, side < 30 ? 1e-13 : 0.03);
  }
}

TEST(LeastSquares, GivesTheTextbookLineOverManyBlocksAndTheShortestSolution) {
  constexpr int kHalf = 1000;
  LeastSquares line(2), doubled(2);
  double squares = 0;
  for (int i = -kHalf; i <= kHalf; ++i) {
    for (const double error : {-0.5, 0.5}) line.add(std::array{1.0, 1.0 * i}, 3 + 2 * i + error, 2);
    doubled.add(std::array{1.0 * i, 1.0 * i}, 4.0 * i);
    squares += 4.0 * i * i;
  }
  const Values solution = line.solve();
  EXPECT_LT(largest_difference(solution, Values{3, 2}), 1e-11);
  EXPECT_NEAR(line.residual_sum(solution), 2 * kHalf + 1, 1e-7);
  EXPECT_NEAR(line.covariance(1e-9).value_or(Values(4))[3] * squares, 1, 1e-12);
  EXPECT_LT(largest_difference(doubled.solve(), Values{2, 2}), 1e-11);
  EXPECT_FALSE(doubled.covariance(1e-9));
}

}  // namespace
}  // namespace sagfit::test
