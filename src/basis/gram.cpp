#include "basis/gram.hpp"

#include "basis/recursion.hpp"

namespace sagfit::detail {
namespace {

// Four-point Gauss-Legendre on [0, 1] is exact for products of cubics.
constexpr Four kNodes = {0.06943184420297371, 0.33000947820757187, 0.6699905217924281,
                         0.9305681557970263};
constexpr Four kWeights = {0.17392742256872692, 0.3260725774312731, 0.3260725774312731,
                           0.17392742256872692};

// Knots are taken relative to each span, so that a far origin costs no digits.
template <class Values>
SymmetricBand integrate(const CubicBasis& basis, std::size_t per_span, Values values_at) {
  SymmetricBand gram(basis.spans() + per_span - 1);
  std::array<double, 8> knots{};
  std::array<Four, 4> at_nodes{};
  for (std::size_t s = 0; s < basis.spans(); ++s) {
    const std::array<double, 8> before = knots;
    for (std::size_t k = 0; k < 8; ++k) knots[k] = basis.knots()[s + k] - basis.knots()[s + 3];
    const double width = knots[4];
    for (std::size_t q = 0; q < 4 && width > 0; ++q) {
      // Even knots look the same from every inner span.
      if (knots != before) at_nodes[q] = values_at(s, knots, kNodes[q] * width);
      const Four& values = at_nodes[q];
      for (std::size_t a = 0; a < per_span; ++a) {
        for (std::size_t b = a; b < per_span; ++b) {
          gram[s + a][b - a] += kWeights[q] * width * values[a] * values[b];
        }
      }
    }
  }
  return gram;
}

}  // namespace

SymmetricBand derivative_gram(const CubicBasis& basis, std::size_t derivative) {
  return integrate(basis, 4, [&](std::size_t span, const auto& /*knots*/, double x) {
    CubicPiece piece = basis.piece(span);
    piece.origin = 0;
    return piece.at(x, derivative);
  });
}

SymmetricBand reduced_gram(const CubicBasis& basis, std::size_t derivative) {
  if (derivative == 0) return derivative_gram(basis, 0);
  const std::size_t degree = 3 - derivative;
  return integrate(basis, degree + 1, [&](std::size_t /*span*/, const auto& knots, double x) {
    Four values{};
    for (std::size_t k = 0; k <= degree; ++k) {
      values[k] = recursive_basis(knots, derivative + k, degree, x);
    }
    return values;
  });
}

std::vector<double> difference_factors(std::span<const double> knots, std::size_t step) {
  std::vector<double> factors(knots.size() - 5 - step);
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const double width = knots[i + 4] - knots[i + step + 1];
    factors[i] = width > 0 ? static_cast<double>(3 - step) / width : 0;
  }
  return factors;
}

}  // namespace sagfit::detail
