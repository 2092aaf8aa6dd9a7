#include "fit/solve/quadratics.hpp"

#include <tuple>

#include "linalg/dense/dense.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The coefficients of t and t^2, where t runs from -1 to 1 over the knots (Marsden's identity).
std::pair<std::vector<double>, std::vector<double>> monomials(const CubicBasis& basis) {
  const auto scaled = [&](size_t k) {
    return 2 * (basis.knots()[k] - basis.low()) / (basis.high() - basis.low()) - 1;
  };
  std::pair<std::vector<double>, std::vector<double>> result;
  for (size_t i = 0; i < basis.size(); ++i) {
    const double a = scaled(i + 1);
    const double b = scaled(i + 2);
    const double c = scaled(i + 3);
    result.first.push_back((a + b + c) / 3);
    result.second.push_back((a * b + b * c + c * a) / 3);
  }
  return result;
}

}  // namespace

Quadratics::Shapes::Shapes(const TensorBasis& basis, size_t zero_node, int threads)
    : grid{basis.x.size(), basis.y.size(), threads} {
  std::tie(x, xx) = monomials(basis.x);
  std::tie(y, yy) = monomials(basis.y);
  const size_t i = zero_node / grid.ny, j = zero_node % grid.ny;
  pistons = {x[i], y[j], xx[i], x[i] * y[j], yy[j]};
}

std::vector<double> Quadratics::Shapes::sum(std::span<const double> amounts) const {
  std::vector<double> surface = grid.zeros();
  const double piston = dot(amounts, pistons), of_yy = amounts[4];
  grid.for_each([&](size_t i) {
    const double constant = amounts[0] * x[i] + amounts[2] * xx[i] - piston;
    const double of_y = amounts[1] + amounts[3] * x[i];
    const std::span<double> row = grid.row(surface, i);
    for (size_t j = 0; j < grid.ny; ++j) row[j] = constant + of_y * y[j] + of_yy * yy[j];
  });
  return surface;
}

Quadratics::Amounts Quadratics::Shapes::project(std::span<const double> values) const {
  std::vector<Amounts> parts(grid.nx);
  grid.for_each([&](size_t i) {
    const std::span<const double> row = grid.row(values, i);
    const double total = std::reduce(row.begin(), row.end()), along_y = dot(row, y);
    parts[i] = {x[i] * total, along_y, xx[i] * total, x[i] * along_y, dot(row, yy)};
    add_scaled(parts[i], -total, pistons);
  });
  Amounts projections{};
  for (const Amounts& part : parts) add_scaled(projections, 1, part);
  return projections;
}

Quadratics::Quadratics(const AnchoredSystem& system)
    : shapes_(system.equations().basis, system.anchor().node, system.threads()) {
  const NormalEquations& equations = system.equations();
  // Every level holds the quadratics exactly.
  const CoarseLevel* level = system.coarse_levels() ? &system.coarse_levels()->coarsest() : nullptr;
  const Shapes shapes = level ? Shapes(level->basis, level->basis.size() / 2, 1) : shapes_;
  std::array<double, kCount * kCount> gram{};
  for (size_t a = 0; a < kCount; ++a) {
    Amounts unit{};
    unit[a] = 1;
    const Amounts row =
        shapes.project((level ? level->data : equations.matrix).multiply(shapes.sum(unit)));
    for (size_t b = 0; b <= a; ++b) gram[a * kCount + b] = gram[b * kCount + a] = row[b];
  }
  // A direction that is nothing but rounding would look well determined once it was scaled.
  constexpr double kRoundoff = 1e-16;    // of double precision
  constexpr double kLeastPivot = 1e-12;  // leaves four digits in the weakest direction
  const double rounding = kRoundoff * equations.matrix.trace();
  bool determined = true;
  for (size_t a = 0; a < kCount; ++a) determined &= gram[a * kCount + a] > rounding;
  auto inverse = invert_symmetric(gram, kCount, kLeastPivot);
  if (!determined || !inverse) {
    fail(
        "the slopes leave a tilt or a curvature undetermined; both dzdx and dzdy are needed, at "
        "points that are not collinear and that fill a fair part of the domain. With only one of "
        "them, measured heights on three lines or more can fix the rest");
  }
  inverse_gram_ = std::move(*inverse);
}

std::vector<double> Quadratics::fit(std::span<const double> rhs) const {
  return shapes_.sum(multiply(inverse_gram_, shapes_.project(rhs)));
}

std::vector<double> Quadratics::shape(size_t index) const {
  Amounts unit{};
  unit.at(index) = 1;
  return shapes_.sum(unit);
}

double Quadratics::energy(std::span<const double> rhs) const {
  const Amounts projections = shapes_.project(rhs);
  return dot(multiply(inverse_gram_, projections), projections);
}

}  // namespace sagfit::detail
