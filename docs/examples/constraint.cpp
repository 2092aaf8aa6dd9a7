#include <Eigen/SparseCholesky>
#include <cstdio>
#include <sagfit/eigen.hpp>

int main() {
  // The slopes of z = (x^2 + y^2) / 200 at random points.
  const Eigen::MatrixX2d points = 25 * Eigen::MatrixX2d::Random(500, 2);
  const auto x = points.col(0), y = points.col(1);
  const sagfit::eigen::NormalEquations equations(x, y, x / 100, y / 100,
                                                 {.spans = sagfit::Spans{8, 8}});

  // The part rests on three pads, so their mean height is 0: pads.dot(c) = 0. Adding that equation
  // to the least squares meets it exactly, because the slopes leave the piston free.
  const Eigen::SparseVector<double> pads =
      (equations.row(20, 0) + equations.row(-12, 16) + equations.row(-12, -16)) / 3;
  const Eigen::SparseMatrix<double> constraint = pads * pads.transpose();
  const Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> solver(equations.data() +
                                                                 equations.penalty() + constraint);
  const sagfit::Surface part = equations.surface(solver.solve(equations.rhs()));
  std::printf("centre at %.4f mm\n", part.height(0, 0));
}
// Prints: centre at -2.0000 mm
