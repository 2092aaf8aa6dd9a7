#include "linalg/tridiagonal/toeplitz.hpp"

#include <algorithm>
#include <array>
#include <numbers>
#include <vector>

#include "linalg/dense/rows.hpp"
#include "sagfit/tridiagonal.hpp"

namespace sagfit {
namespace detail {
namespace {

using std::size_t;

// Phase one. Apart from its corner, the matrix is L U with constant diagonals in this root of
// r^2 + 4 r + 1, whose powers also solve the inner rows with a zero right-hand side.
constexpr double kRoot = std::numbers::sqrt3 - 2;
constexpr auto kPowers = [] {
  std::array<double, kExactCorrectionTerms + 1> powers{1};
  for (size_t i = 1; i < powers.size(); ++i) powers[i] = powers[i - 1] * kRoot;
  return powers;
}();

double power(size_t exponent) {
  return exponent < kPowers.size() ? kPowers[exponent] : 0;
}

// y[i] = gain v[i] + root y[i - 1]. Four steps at once shorten the chain of dependent operations.
template <std::ptrdiff_t Step>
void sweep(double* v, std::ptrdiff_t count, double gain) {
  double carried = 0;
  std::ptrdiff_t i = 0;
  for (; i + 4 <= count; i += 4) {
    double* at = v + i * Step;
    const double first = gain * at[0];
    const double third = gain * at[2 * Step];
    const double pair = gain * at[Step] + kRoot * first;
    const double block = gain * at[3 * Step] + kRoot * third + kPowers[2] * pair;
    at[0] = first + kRoot * carried;
    at[Step] = pair + kPowers[2] * carried;
    at[2 * Step] = third + kRoot * at[Step];
    at[3 * Step] = carried = block + kPowers[4] * carried;
  }
  for (; i < count; ++i) v[i * Step] = carried = gain * v[i * Step] + kRoot * carried;
}

// Phase two.
void substitute(double* v, size_t n, size_t width) {
  if (width == 1) {
    sweep<1>(v, static_cast<std::ptrdiff_t>(n), 1);
    sweep<-1>(v + n - 1, static_cast<std::ptrdiff_t>(n), -kRoot);
    return;
  }
  const size_t last_row = (n - 1) * width;
  for (size_t i = width; i < n * width; ++i) v[i] += kRoot * v[i - width];
  for (size_t i = last_row; i < n * width; ++i) v[i] *= -kRoot;
  for (size_t row = last_row; row > 0; row -= width) {
    for (size_t i = row - width; i < row; ++i) v[i] = kRoot * (v[i + width] - v[i]);
  }
}

// Phase three adds the two decaying sequences that put the end rows right. Each also reaches the
// far end row, which is what keeps short systems exact.
template <bool Single>
void correct(ToeplitzEndRow end, double* values, size_t n, size_t columns, size_t terms) {
  const size_t width = Single ? 1 : columns;
  const double near = end.diagonal + end.neighbour * kRoot + end.opposite_end * power(n - 1);
  const double far = end.diagonal * power(n - 1) + end.neighbour * power(n - 2) + end.opposite_end;
  const double scale = 1 / (near * near - far * far);
  for (size_t k = 0; k < width; ++k) {
    double* head = values + k;
    double* tail = head + (n - 1) * width;
    // What L U has in its end rows, less what the wanted matrix has.
    const double head_gap = (4 + kRoot - end.diagonal) * *head + (1 - end.neighbour) * head[width] -
                            end.opposite_end * *tail;
    const double tail_gap = (4 - end.diagonal) * *tail + (1 - end.neighbour) * *(tail - width) -
                            end.opposite_end * *head;
    const double from_head = (near * head_gap - far * tail_gap) * scale;
    const double from_tail = (near * tail_gap - far * head_gap) * scale;
    for (size_t i = 0; i < terms; ++i) head[i * width] += from_head * kPowers[i];
    for (size_t i = 0; i < terms; ++i) *(tail - i * width) += from_tail * kPowers[i];
  }
}

}  // namespace

void solve_toeplitz_rows(ToeplitzEndRow end, std::span<double> values, size_t columns,
                         size_t correction_terms) {
  const size_t n = values.size() / columns;
  substitute(values.data(), n, columns);
  (columns == 1 ? correct<true>
                : correct<false>)(end, values.data(), n, columns,
                                  std::min({n, correction_terms, kExactCorrectionTerms}));
}

}  // namespace detail

void solve_toeplitz(ToeplitzEnds ends, std::span<double> values, int columns) {
  if (detail::row_count(values, columns) == 1) {
    for (double& value : values) value /= 6;  // both neighbours are the unknown itself
    return;
  }
  using Row = detail::ToeplitzEndRow;
  detail::solve_toeplitz_rows(ends == ToeplitzEnds::open ? Row{5, 1, 0} : Row{4, 1, 1}, values,
                              columns);
}

}  // namespace sagfit
