#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "fit/samples/samples.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// Calls visit(index, sample) for the usable samples, with measured minus fitted slopes in them.
template <class Visit>
void for_each_residual(const SampleSet samples, const Bicubic& spline, std::size_t begin,
                       std::size_t end, Visit visit) {
  constexpr std::size_t kBlock = 256;
  std::array<double, kBlock> fitted_x, fitted_y;
  Sample s{};
  for (std::size_t start = begin; start < end; start += kBlock) {
    const std::size_t size = std::min(kBlock, end - start);
    spline.slopes(&samples.slopes.x[start], &samples.slopes.y[start], size, nullptr,
                  fitted_x.data(), fitted_y.data());
    for (std::size_t n = 0; n < size; ++n) {
      if (!samples.read(start + n, s)) continue;
      s.sx -= fitted_x[n];
      s.sy -= fitted_y[n];
      visit(start + n, s);
    }
  }
}

/// The same for one sample, which must be usable.
Sample residual_at(const SampleSet& samples, const Bicubic& spline, std::size_t index);

/// The weighted sum of squared residuals, sample by sample.
double residual_sum(const SampleSet& samples, const Bicubic& spline);

/// A bound on the weighted sum of squared residuals that the spline's own error explains.
double own_error_bound(const SampleSet& samples, std::size_t usable, const Bicubic& spline);

/// The noise of a slope of weight 1, on each axis, from the median residual.
struct RobustScale {
  double x, y;

  RobustScale(const SampleSet& samples, const Bicubic& spline, std::size_t usable);
  /// A residual in units of the noise.
  Vec2 standardise(const Sample& residual) const {
    return {residual.sx * std::sqrt(residual.wx) / x, residual.sy * std::sqrt(residual.wy) / y};
  }
};

}  // namespace sagfit::detail
