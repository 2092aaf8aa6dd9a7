#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

namespace sagfit::detail {

inline double square(double value) {
  return value * value;
}

inline double dot(std::span<const double> a, std::span<const double> b) {
  constexpr std::size_t kLanes = 16;  // separate sums, which the compiler may then keep in vectors
  const std::size_t whole = a.size() - a.size() % kLanes;
  const double rest = std::transform_reduce(a.begin() + static_cast<std::ptrdiff_t>(whole), a.end(),
                                            b.begin() + static_cast<std::ptrdiff_t>(whole), 0.0);
  if (whole == 0) return rest;
  std::array<double, kLanes> sums{};
  for (std::size_t i = 0; i < whole; i += kLanes) {
    for (std::size_t k = 0; k < kLanes; ++k) sums[k] += a[i + k] * b[i + k];
  }
  return std::reduce(sums.begin(), sums.end(), rest);
}

inline void add_scaled(std::span<double> target, double factor, std::span<const double> source) {
  for (std::size_t i = 0; i < source.size(); ++i) target[i] += factor * source[i];
}

inline bool all_finite(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(), [](double v) { return std::isfinite(v); });
}

/// The median size of noise of unit variance: the normal distribution's upper quartile.
inline constexpr double kMedianOfUnitNoise = 0.6745;

/// The largest absolute value. NaN is passed over.
inline double largest_size(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

/// Reorders the values, of which there must be at least one.
inline double median(std::span<double> values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

/// Equally spaced values that hit both ends exactly.
inline std::vector<double> linspace(double first, double last, std::size_t count) {
  std::vector<double> values(count, last);
  for (std::size_t i = 0; i + 1 < count; ++i) {
    values[i] = first + (last - first) * static_cast<double>(i) / static_cast<double>(count - 1);
  }
  return values;
}

/// Cuts a range into equal bins. Values beyond it go to the end bins; NaN is not allowed.
class Binning {
 public:
  Binning(double low, double high, std::size_t count)
      : low_(low),
        scale_(static_cast<double>(count) / (high - low)),
        last_(static_cast<double>(count - 1)) {}

  double position(double value) const { return (value - low_) * scale_; }
  std::size_t bin(double value) const {
    return static_cast<unsigned>(static_cast<int>(std::min(std::max(position(value), 0.0), last_)));
  }
  double centre(std::size_t bin) const { return low_ + (static_cast<double>(bin) + 0.5) / scale_; }

 private:
  double low_, scale_, last_;
};

}  // namespace sagfit::detail
