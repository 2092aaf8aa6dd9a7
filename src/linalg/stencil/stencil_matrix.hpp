#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

namespace sagfit::detail {

/// A symmetric matrix on an nx by ny grid (y fastest) that couples nodes up to three apart.
/// Sums of products f(x) g(y) are symmetric along each axis alone, so the 49-point stencil has
/// 16 distinct values: at(i, di, j, dj) couples (i, j) with (i + di, j + dj), and also
/// (i, j + dj) with (i + di, j).
class StencilMatrix {
 public:
  static constexpr std::size_t kReach = 4;

  StencilMatrix(std::size_t nx, std::size_t ny);

  std::size_t nx() const { return nx_; }
  std::size_t ny() const { return ny_; }
  std::size_t size() const { return nx_ * ny_; }
  std::span<double> values() { return values_; }
  std::span<const double> values() const { return values_; }

  double& at(std::size_t i, std::size_t di, std::size_t j, std::size_t dj) {
    return values_[offset(i, di, j, dj)];
  }
  const double& at(std::size_t i, std::size_t di, std::size_t j, std::size_t dj) const {
    return values_[offset(i, di, j, dj)];
  }
  /// The entry between the coupled nodes (i, j) and (a, b).
  double between(std::size_t i, std::size_t j, std::size_t a, std::size_t b) const {
    const std::size_t low_i = std::min(i, a);
    const std::size_t low_j = std::min(j, b);
    return at(low_i, i + a - 2 * low_i, low_j, j + b - 2 * low_j);
  }
  double& diagonal(std::size_t node) { return at(node / ny_, 0, node % ny_, 0); }
  double diagonal(std::size_t node) const { return at(node / ny_, 0, node % ny_, 0); }

  /// trace(this * other)
  double trace_of_product(const StencilMatrix& other) const;

 private:
  std::size_t offset(std::size_t i, std::size_t di, std::size_t j, std::size_t dj) const {
    return ((i * kReach + di) * kReach + dj) * ny_ + j;
  }

  std::size_t nx_, ny_;
  std::vector<double> values_;
};

/// Calls visit(a, b) for the nodes that the stencil couples with (i, j), in ascending order.
template <class Visit>
void for_each_coupled(std::size_t nx, std::size_t ny, std::size_t i, std::size_t j, Visit visit) {
  constexpr std::size_t kReach = StencilMatrix::kReach;
  const std::size_t a_end = std::min(nx, i + kReach);
  const std::size_t b_end = std::min(ny, j + kReach);
  for (std::size_t a = i - std::min(i, kReach - 1); a < a_end; ++a) {
    for (std::size_t b = j - std::min(j, kReach - 1); b < b_end; ++b) visit(a, b);
  }
}

}  // namespace sagfit::detail
