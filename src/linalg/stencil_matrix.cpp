#include "linalg/stencil_matrix.hpp"

#include "support/memory.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

// y += B x, for `count` values of each, where band[d * count + j] is entry (j, j + d) of the
// symmetric band B. The middle loop is plain, so that the compiler can run its lanes along j.
void add_band_product(const double* __restrict band, const double* __restrict x,
                      double* __restrict y, std::size_t count) {
  const double* first = band + count;
  const double* second = first + count;
  const double* third = second + count;
  const auto near_edge = [&](std::size_t j) {
    y[j] += band[j] * x[j];
    for (std::size_t d = 1; d < StencilMatrix::kReach; ++d) {
      if (j + d < count) y[j] += band[d * count + j] * x[j + d];
      if (j >= d) y[j] += band[d * count + j - d] * x[j - d];
    }
  };
  std::size_t j = 0;
  for (; j < 3; ++j) near_edge(j);
  for (; j + 3 < count; ++j) {
    y[j] += band[j] * x[j] + (first[j] * x[j + 1] + first[j - 1] * x[j - 1]) +
            (second[j] * x[j + 2] + second[j - 2] * x[j - 2]) +
            (third[j] * x[j + 3] + third[j - 3] * x[j - 3]);
  }
  for (; j < count; ++j) near_edge(j);
}

}  // namespace

StencilMatrix::StencilMatrix(std::size_t nx, std::size_t ny)
    : nx_(nx), ny_(ny), values_(large_vector<double>(nx * ny * kReach * kReach)) {}

double StencilMatrix::trace() const {
  double sum = 0;
  for (std::size_t i = 0; i < nx_; ++i) {
    for (std::size_t j = 0; j < ny_; ++j) sum += at(i, 0, j, 0);
  }
  return sum;
}

double StencilMatrix::trace_of_product(const StencilMatrix& other) const {
  double sum = 0;
  for (std::size_t row = 0; row < nx_ * kReach * kReach; ++row) {
    const double copies = (row % kReach > 0 ? 2 : 1) * (row / kReach % kReach > 0 ? 2 : 1);
    sum += copies * dot(values().subspan(row * ny_, ny_), other.values().subspan(row * ny_));
  }
  return sum;
}

std::vector<double> StencilMatrix::multiply(std::span<const double> x) const {
  std::vector<double> y(size());
  for (std::size_t i = 0; i < nx_; ++i) {
    for (std::size_t di = 0; di < kReach && i + di < nx_; ++di) {
      const double* band = &at(i, di, 0, 0);
      add_band_product(band, &x[(i + di) * ny_], &y[i * ny_], ny_);
      if (di > 0) add_band_product(band, &x[i * ny_], &y[(i + di) * ny_], ny_);
    }
  }
  return y;
}

}  // namespace sagfit::detail
