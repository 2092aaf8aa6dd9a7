#include "curve/polyline.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense/rows.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

Polyline::Polyline(std::span<const double> given, int given_dimension, bool closed)
    : dimension(given_dimension) {
  if (given_dimension < 1 || given_dimension > 3) {
    fail("points have 1, 2 or 3 coordinates, not {}", given_dimension);
  }
  const std::size_t count = given.empty() ? 0 : row_count(given, given_dimension);
  if (count < 2)
    fail("a curve needs at least two points, and there {}", count == 1 ? "is one" : "are none");
  double largest = 0;
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (!std::isfinite(given[i])) {
      fail_at(i / dimension, "a coordinate is {}",
              std::isnan(given[i]) ? "missing (NaN)" : "infinite");
    }
    largest = std::max(largest, std::abs(given[i]));
  }
  // A loop computed from 0 to 2 pi returns to its start only to rounding.
  const auto repeats_last = [&](std::span<const double> point) {
    constexpr double kRounding = 2e-15;  // ten units in the last place
    return std::equal(point.rbegin(), point.rend(), points.rbegin(),
                      [&](double a, double b) { return std::abs(a - b) <= kRounding * largest; });
  };
  const auto append = [&](std::span<const double> point) {
    points.insert(points.end(), point.begin(), point.end());
    is_corner.push_back(false);
  };
  for (std::size_t i = 0; i < count; ++i) {
    const auto point = given.subspan(i * dimension, dimension);
    if (i > 0 && repeats_last(point)) {
      is_corner.back() = true;
    } else {
      append(point);
    }
  }
  if (size() < 2) fail("all {} points are identical, so there is no curve through them", count);
  if (closed) {
    if (!repeats_last(given.first(dimension))) append(given.first(dimension));
    is_corner.front() = is_corner.back() = is_corner.front() || is_corner.back();
  }
}

double Polyline::step(std::size_t i, Spacing spacing) const {
  if (spacing == Spacing::uniform) return 1;
  double chord = 0;
  for (std::size_t k = i * dimension; k < (i + 1) * dimension; ++k) {
    chord = std::hypot(chord, points[k + dimension] - points[k]);
  }
  return spacing == Spacing::chord ? chord : std::sqrt(chord);
}

std::vector<double> Polyline::parameters(Spacing spacing) const {
  std::vector<double> t(size());
  for (std::size_t i = 1; i < size(); ++i) t[i] = t[i - 1] + step(i - 1, spacing);
  const double total = t.back();
  for (double& value : t) value /= total;
  if (std::adjacent_find(t.begin(), t.end()) != t.end()) {
    fail("two neighbouring points are too close to tell apart; make them equal or drop one");
  }
  return t;
}

}  // namespace sagfit::detail
