#include "fit/assembly/penalty.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr Four kBinomial = {1, 3, 3, 1};

// A table of coefficients; operators act from row to row.
struct Table {
  size_t columns;
  std::vector<double> values;

  size_t rows() const { return values.size() / columns; }

  void difference(const std::vector<double>& factors) {
    for (size_t r = 0; r < factors.size(); ++r) {
      double* row = &values[r * columns];
      for (size_t c = 0; c < columns; ++c) row[c] = factors[r] * (row[c + columns] - row[c]);
    }
    values.resize(factors.size() * columns);
  }

  void difference_transposed(const std::vector<double>& factors) {
    values.resize(values.size() + columns);
    for (size_t r = factors.size(); r-- > 0;) {
      double* row = &values[r * columns];
      for (size_t c = 0; c < columns; ++c) {
        row[c + columns] += factors[r] * row[c];
        row[c] *= -factors[r];
      }
    }
  }

  Table times(const SymmetricBand& band, size_t half_width) const {
    Table product{columns, std::vector<double>(values.size())};
    const auto add = [&](size_t to, size_t from, double factor) {
      add_scaled({&product.values[to * columns], columns}, factor,
                 {&values[from * columns], columns});
    };
    for (size_t r = 0; r < band.size(); ++r) {
      add(r, r, band[r][0]);
      for (size_t d = 1; d <= half_width && r + d < band.size(); ++d) {
        add(r, r + d, band[r][d]);
        add(r + d, r, band[r][d]);
      }
    }
    return product;
  }

  Table transposed() const {
    Table result{rows(), std::vector<double>(values.size())};
    for (size_t r = 0; r < result.columns; ++r) {
      for (size_t c = 0; c < columns; ++c)
        result.values[c * result.columns + r] = values[r * columns + c];
    }
    return result;
  }
};

double band_trace(const SymmetricBand& band) {
  double sum = 0;
  for (const Four& row : band) sum += row[0];
  return sum;
}

}  // namespace

Penalty::Axis::Axis(const CubicBasis& basis) {
  for (size_t k = 0; k < 4; ++k) {
    gram[k] = derivative_gram(basis, k);
    reduced[k] = reduced_gram(basis, k);
    if (k < 3) differences[k] = difference_factors(basis.knots(), k);
  }
}

Penalty::Penalty(const TensorBasis& basis) : x_(basis.x), y_(basis.y) {}

double Penalty::trace() const {
  double sum = 0;
  for (size_t k = 0; k < 4; ++k) {
    sum += kBinomial[k] * band_trace(x_.gram[k]) * band_trace(y_.gram[3 - k]);
  }
  return sum;
}

void Penalty::add_to(StencilMatrix& matrix, double weight) const {
  const size_t ny = matrix.ny();
  std::array<std::vector<double>, 4> along_y;  // laid out as a row of the matrix
  for (size_t k = 0; k < 4; ++k) {
    along_y[k].resize(4 * ny);
    for (size_t j = 0; j < ny; ++j) {
      for (size_t d = 0; d < 4; ++d) along_y[k][d * ny + j] = y_.gram[3 - k][j][d];
    }
  }
  for (size_t i = 0; i < matrix.nx(); ++i) {
    for (size_t d = 0; d < 4; ++d) {
      for (size_t k = 0; k < 4; ++k) {
        add_scaled({&matrix.at(i, d, 0, 0), 4 * ny}, weight * kBinomial[k] * x_.gram[k][i][d],
                   along_y[k]);
      }
    }
  }
}

double Penalty::apply(std::span<const double> coefficients, double weight,
                      std::span<double> product) const {
  double integral = 0;
  Table along_x{y_.gram[0].size(), {coefficients.begin(), coefficients.end()}};
  for (size_t kx = 0; kx < 4; ++kx) {
    const size_t ky = 3 - kx;
    if (kx > 0) along_x.difference(x_.differences[kx - 1]);
    Table derivative = along_x.transposed();
    for (size_t step = 0; step < ky; ++step) derivative.difference(y_.differences[step]);
    Table weighted =
        derivative.times(y_.reduced[ky], kx).transposed().times(x_.reduced[kx], ky).transposed();
    integral += kBinomial[kx] * dot(derivative.values, weighted.values);
    if (product.empty()) continue;
    for (size_t step = ky; step-- > 0;) weighted.difference_transposed(y_.differences[step]);
    weighted = weighted.transposed();
    for (size_t step = kx; step-- > 0;) weighted.difference_transposed(x_.differences[step]);
    add_scaled(product, weight * kBinomial[kx], weighted.values);
  }
  return integral;
}

}  // namespace sagfit::detail
