#include "fit/solve/quadratics.hpp"

#include "linalg/dense.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The coefficients of t and t^2, where t runs from -1 to 1 over the knots (Marsden's identity).
std::array<std::vector<double>, 2> monomials(const CubicBasis& basis) {
  const auto scaled = [&](size_t k) {
    return 2 * (basis.knots()[k] - basis.low()) / (basis.high() - basis.low()) - 1;
  };
  std::array<std::vector<double>, 2> result;
  for (size_t i = 0; i < basis.size(); ++i) {
    const double a = scaled(i + 1);
    const double b = scaled(i + 2);
    const double c = scaled(i + 3);
    result[0].push_back((a + b + c) / 3);
    result[1].push_back((a * b + b * c + c * a) / 3);
  }
  return result;
}

}  // namespace

Quadratics::Quadratics(const NormalEquations& equations, size_t zero_node) {
  const auto [x, xx] = monomials(equations.basis.x);
  const auto [y, yy] = monomials(equations.basis.y);
  for (auto& shape : shapes_) shape.resize(equations.basis.size());
  for (size_t i = 0, node = 0; i < x.size(); ++i) {
    for (size_t j = 0; j < y.size(); ++j, ++node) {
      const std::array<double, kCount> values = {x[i], y[j], xx[i], x[i] * y[j], yy[j]};
      for (size_t q = 0; q < kCount; ++q) shapes_[q][node] = values[q];
    }
  }
  std::array<double, kCount * kCount> gram{};
  for (size_t a = 0; a < kCount; ++a) {
    const double piston = shapes_[a][zero_node];
    for (double& value : shapes_[a]) value -= piston;
    const std::vector<double> product = equations.matrix.multiply(shapes_[a]);
    for (size_t b = 0; b <= a; ++b)
      gram[a * kCount + b] = gram[b * kCount + a] = dot(shapes_[b], product);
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
  std::vector<double> surface(rhs.size());
  std::array<double, kCount> projections{};
  for (size_t q = 0; q < kCount; ++q) projections[q] = dot(shapes_[q], rhs);
  const std::vector<double> amounts = multiply(inverse_gram_, projections);
  for (size_t q = 0; q < kCount; ++q) add_scaled(surface, amounts[q], shapes_[q]);
  return surface;
}

}  // namespace sagfit::detail
