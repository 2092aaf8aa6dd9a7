#include "linalg/stencil/stencil_matrix.hpp"

#include "support/memory.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

StencilMatrix::StencilMatrix(std::size_t nx, std::size_t ny)
    : nx_(nx), ny_(ny), values_(large_vector<double>(nx * ny * kReach * kReach)) {}

double StencilMatrix::trace_of_product(const StencilMatrix& other) const {
  double sum = 0;
  for (std::size_t row = 0; row < nx_ * kReach * kReach; ++row) {
    const double copies = (row % kReach > 0 ? 2 : 1) * (row / kReach % kReach > 0 ? 2 : 1);
    sum += copies * dot(values().subspan(row * ny_, ny_), other.values().subspan(row * ny_));
  }
  return sum;
}

}  // namespace sagfit::detail
