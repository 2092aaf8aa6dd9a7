#include "sagfit/tridiagonal.hpp"

#include <cmath>
#include <vector>

#include "linalg/dense/rows.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;
// Well above the subnormal numbers, which are slow.
constexpr double kNegligible = 1e-280;

size_t checked_size(std::span<const double> lower, std::span<const double> diagonal,
                    std::span<const double> upper, std::span<const double> values, int columns) {
  const size_t n = row_count(values, columns);
  require_length("the lower diagonal", lower.size(), n);
  require_length("the diagonal", diagonal.size(), n);
  require_length("the upper diagonal", upper.size(), n);
  return n;
}

// A pivot that is only the rounding left from its terms counts as zero.
double reciprocal_pivot(double diagonal, double removed, size_t row) {
  const double pivot = diagonal - removed;
  if (!(std::abs(pivot) > 8 * std::numeric_limits<double>::epsilon() * std::abs(removed))) {
    fail("{} pivot in row {} of the tridiagonal system", std::isnan(pivot) ? "NaN" : "zero", row);
  }
  return 1 / pivot;
}

// Solves the first n rows. With `border`, a further right-hand side goes along.
template <bool Single>
void eliminate(const double* lower, const double* diagonal, const double* upper, size_t n,
               double* values, size_t columns, double* border) {
  const size_t width = Single ? 1 : columns;
  std::vector<double> ratio(n);
  double last_ratio = 0;
  for (size_t i = 0; i < n; ++i) {
    const double below = i > 0 ? lower[i] : 0;
    const size_t above = i > 0 ? i - 1 : 0;
    const double scale = reciprocal_pivot(diagonal[i], below * last_ratio, i);
    ratio[i] = last_ratio = upper[i] * scale;
    for (size_t k = 0; k < width; ++k) {
      values[i * width + k] = (values[i * width + k] - below * values[above * width + k]) * scale;
    }
    if (border != nullptr) {
      // The border decays geometrically; cut it off before it turns subnormal and slow.
      const double next = (border[i] - below * border[above]) * scale;
      border[i] = std::abs(next) < kNegligible ? 0 : next;
    }
  }
  for (size_t i = n - 1; i-- > 0;) {
    for (size_t k = 0; k < width; ++k) {
      values[i * width + k] -= ratio[i] * values[(i + 1) * width + k];
    }
    if (border != nullptr && std::abs(border[i + 1]) > kNegligible) {
      border[i] -= ratio[i] * border[i + 1];
    }
  }
}

auto eliminator(int columns) {
  return columns == 1 ? eliminate<true> : eliminate<false>;
}

}  // namespace

void solve_tridiagonal(std::span<const double> lower, std::span<const double> diagonal,
                       std::span<const double> upper, std::span<double> values, int columns) {
  const size_t n = checked_size(lower, diagonal, upper, values, columns);
  eliminator(columns)(lower.data(), diagonal.data(), upper.data(), n, values.data(), columns,
                      nullptr);
}

// The last unknown is moved to the right-hand side, which leaves an open system.
void solve_cyclic_tridiagonal(std::span<const double> lower, std::span<const double> diagonal,
                              std::span<const double> upper, std::span<double> values,
                              int columns) {
  const size_t last = checked_size(lower, diagonal, upper, values, columns) - 1;
  const auto width = static_cast<size_t>(columns);
  if (last == 0) {
    const double scale = reciprocal_pivot(diagonal[0], -lower[0] - upper[0], 0);
    for (double& value : values) value *= scale;
    return;
  }
  std::vector<double> border(last);
  border.front() += lower[0];
  border.back() += upper[last - 1];
  eliminator(columns)(lower.data(), diagonal.data(), upper.data(), last, values.data(), width,
                      border.data());
  const double scale = reciprocal_pivot(
      diagonal[last], upper[last] * border.front() + lower[last] * border.back(), last);
  double* closing = &values[last * width];
  for (size_t k = 0; k < width; ++k) {
    closing[k] -= upper[last] * values[k] + lower[last] * values[(last - 1) * width + k];
    closing[k] *= scale;
  }
  for (size_t i = 0; i < last; ++i) {
    if (border[i] == 0) continue;
    for (size_t k = 0; k < width; ++k) values[i * width + k] -= border[i] * closing[k];
  }
}

}  // namespace sagfit
