#include "fit/assembly/penalty.hpp"

#include "linalg/stencil/grid_rows.hpp"
#include "support/wide_vectors.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr Four kBinomial = {1, 3, 3, 1};

// Some rows of a table of coefficients, from row `first` on. Differences shorten the table.
struct Table {
  size_t first, stride, columns;
  std::vector<double> values;

  size_t end() const { return first + values.size() / stride; }
  std::span<double> row(size_t r) { return {&values[(r - first) * stride], columns}; }

  SAGFIT_WIDE_VECTORS void difference_x(const std::vector<double>& factors) {
    for (size_t r = first; r + 1 < end(); ++r) {
      const std::span<double> own = row(r), next = row(r + 1);
      for (size_t c = 0; c < columns; ++c) own[c] = factors[r] * (next[c] - own[c]);
    }
    values.resize(values.size() - stride);
  }

  SAGFIT_WIDE_VECTORS void difference_y(const std::vector<double>& factors) {
    for (size_t r = first; r < end(); ++r) {
      const std::span<double> own = row(r);
      for (size_t c = 0; c + 1 < columns; ++c) own[c] = factors[c] * (own[c + 1] - own[c]);
    }
    --columns;
  }

  void difference_x_transposed(const std::vector<double>& factors) {
    values.resize(values.size() + stride);
    for (size_t r = end() - 1; r-- > first;) {
      const std::span<double> own = row(r);
      add_scaled(row(r + 1), factors[r], own);
      for (double& value : own) value *= -factors[r];
    }
  }

  void difference_y_transposed(const std::vector<double>& factors) {
    ++columns;
    for (size_t r = first; r < end(); ++r) {
      const std::span<double> own = row(r);
      for (size_t c = columns - 1; c-- > 0;) {
        own[c + 1] += factors[c] * own[c];
        own[c] *= -factors[c];
      }
    }
  }

  // These rows of (along_x * table * along_y), whose bands have the given half widths.
  SAGFIT_WIDE_VECTORS Table times(const SymmetricBand& along_x, size_t half_x,
                                  const SymmetricBand& along_y, size_t half_y, Stretch rows) {
    Table product{rows.begin, stride, columns,
                  std::vector<double>((rows.end - rows.begin) * stride)};
    std::vector<double> mixed(columns), lines(4 * columns);
    for (size_t c = 0; c < columns; ++c) {
      for (size_t d = 0; d <= half_y; ++d) lines[d * columns + c] = along_y[c][d];
    }
    for (size_t r = rows.begin; r < rows.end; ++r) {
      std::ranges::fill(mixed, 0.0);
      for (size_t d = 0; d <= half_x; ++d) {
        if (r + d < end()) add_scaled(mixed, along_x[r][d], row(r + d));
        if (d > 0 && r >= d) add_scaled(mixed, along_x[r - d][d], row(r - d));
      }
      const std::span<double> target = product.row(r);
      for (size_t d = 0; d <= half_y; ++d) {
        const double* line = &lines[d * columns];
        for (size_t c = 0; c + d < columns; ++c) target[c] += line[c] * mixed[c + d];
        for (size_t c = 0; d > 0 && c + d < columns; ++c) target[c + d] += line[c] * mixed[c];
      }
    }
    return product;
  }
};

SymmetricBand scaled(SymmetricBand band, double factor) {
  for (Four& row : band) {
    for (double& entry : row) entry *= factor;
  }
  return band;
}

double band_trace(const SymmetricBand& band) {
  double sum = 0;
  for (const Four& row : band) sum += row[0];
  return sum;
}

}  // namespace

// Even knots are taken as whole numbers, so that all inner entries are exactly equal.
Penalty::Axis::Axis(const CubicBasis& basis) {
  const CubicBasis unit = basis.is_even() ? CubicBasis::unit(basis.spans()) : basis;
  const double width = basis.is_even() ? basis.mean_width() : 1;
  double scale = width;
  for (size_t k = 0; k < 4; ++k, scale /= square(width)) {
    gram[k] = scaled(derivative_gram(unit, k), scale);
    reduced[k] = scaled(reduced_gram(unit, k), width);
    if (k == 3) break;
    differences[k] = difference_factors(unit.knots(), k);
    for (double& factor : differences[k]) factor /= width;
  }
}

Penalty::Penalty(const TensorBasis& basis, int threads)
    : x_(basis.x), y_(basis.y), threads_(threads) {
  const size_t ny = basis.y.size();
  std::vector<double> lines(StencilRow::kSlots * ny);
  for (size_t slot = 0; slot < StencilRow::kSlots; ++slot) {
    for (size_t j = 0; j < ny; ++j) lines[slot * ny + j] = y_.gram[3 - slot / 4][j][slot % 4];
  }
  along_y_ = StencilRow(lines);
}

double Penalty::trace() const {
  double sum = 0;
  for (size_t k = 0; k < 4; ++k) {
    sum += kBinomial[k] * band_trace(x_.gram[k]) * band_trace(y_.gram[3 - k]);
  }
  return sum;
}

void Penalty::add_to(size_t i, const StencilBlock& block, double weight) const {
  for (size_t d = 0; d < 4; ++d) {
    for (size_t k = 0; k < 4; ++k)
      along_y_.add_to(block, k, d, weight * kBinomial[k] * x_.gram[k][i][d]);
  }
}

void Penalty::add_to(StencilMatrix& matrix, double weight) const {
  for (size_t i = 0; i < matrix.nx(); ++i)
    add_to(i, {&matrix.at(i, 0, 0, 0), matrix.ny(), 0, matrix.ny()}, weight);
}

// The terms of the derivatives' coefficients in some rows.
double Penalty::apply_to_rows(std::span<const double> coefficients, Stretch rows, double weight,
                              std::span<double> product) const {
  const size_t nx = x_.gram[0].size(), ny = y_.gram[0].size();
  const size_t first = rows.begin - std::min(rows.begin, StencilRow::kHalo);
  const size_t end = std::min(rows.end + StencilRow::kHalo, nx);
  Table along_x{first, ny, ny, {&coefficients[first * ny], coefficients.data() + end * ny}};
  double integral = 0;
  for (size_t kx = 0; kx < 4 && rows.begin + kx < nx; ++kx) {
    const size_t ky = 3 - kx;
    if (kx > 0) along_x.difference_x(x_.differences[kx - 1]);
    Table derivative = along_x;
    for (size_t step = 0; step < ky; ++step) derivative.difference_y(y_.differences[step]);
    Table weighted = derivative.times(x_.reduced[kx], ky, y_.reduced[ky], kx,
                                      {rows.begin, std::min(rows.end, nx - kx)});
    for (size_t r = weighted.first; r < weighted.end(); ++r)
      integral += kBinomial[kx] * dot(derivative.row(r), weighted.row(r));
    if (product.empty()) continue;
    for (size_t step = ky; step-- > 0;) weighted.difference_y_transposed(y_.differences[step]);
    for (size_t step = kx; step-- > 0;) weighted.difference_x_transposed(x_.differences[step]);
    add_scaled(product.subspan(rows.begin * ny), weight * kBinomial[kx], weighted.values);
  }
  return integral;
}

double Penalty::apply(std::span<const double> coefficients, double weight,
                      std::span<double> product) const {
  constexpr size_t kStripRows = 24;  // a strip's tables then stay in the cache
  const size_t nx = x_.gram[0].size();
  // Neighbouring strips add to the same rows of the product.
  const GridRows strips{(nx + kStripRows - 1) / kStripRows, kStripRows * y_.gram[0].size(),
                        product.empty() ? threads_ : 1};
  return strips.sum([&](size_t strip) {
    return apply_to_rows(coefficients, {strip * kStripRows, std::min((strip + 1) * kStripRows, nx)},
                         weight, product);
  });
}

}  // namespace sagfit::detail
