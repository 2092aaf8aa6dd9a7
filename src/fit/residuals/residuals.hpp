#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "fit/samples/problem.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The mean gradient of a function over a square of this width. Along the slope the mean is a
/// difference of heights, and across it Gauss's rule is taken.
template <class Height>
Vec2 mean_gradient(const Height& height, Vec2 centre, double width) {
  const double half = width / 2, outer = std::sqrt(0.6) * half;
  Vec2 mean;
  for (const auto [node, weight] : {Vec2{-outer, 5.0 / 18}, {0, 8.0 / 18}, {outer, 5.0 / 18}}) {
    const double x = centre.x + node, y = centre.y + node;
    mean.x += weight * (height({centre.x + half, y}) - height({centre.x - half, y})) / width;
    mean.y += weight * (height({x, centre.y + half}) - height({x, centre.y - half})) / width;
  }
  return mean;
}

/// What a spline would give at `count` samples from `start` on: its slopes, or their lenslet means.
void fitted_slopes(const SampleSet& samples, const Bicubic& spline, std::size_t start,
                   std::size_t count, double* dzdx, double* dzdy);

/// Calls visit(index, sample) for the usable samples, with measured minus fitted slopes in them.
template <class Visit>
void for_each_residual(const SampleSet samples, const Bicubic& spline, std::size_t begin,
                       std::size_t end, Visit visit) {
  constexpr std::size_t kBlock = 256;
  std::array<double, kBlock> fitted_x, fitted_y;
  Sample s{};
  for (std::size_t start = begin; start < end; start += kBlock) {
    const std::size_t size = std::min(kBlock, end - start);
    fitted_slopes(samples, spline, start, size, fitted_x.data(), fitted_y.data());
    for (std::size_t n = 0; n < size; ++n) {
      if (!samples.read(start + n, s)) continue;
      s.sx -= fitted_x[n];
      s.sy -= fitted_y[n];
      visit(start + n, s);
    }
  }
}

/// The same for one sample. One that is not usable has no weight.
Sample residual_at(const SampleSet& samples, const Bicubic& spline, std::size_t index);
std::vector<Sample> residuals_at(const SampleSet& samples, const Bicubic& spline,
                                 std::span<const std::size_t> indices);

/// The weighted sum of squared residuals, sample by sample.
double residual_sum(const SampleSet& samples, const Bicubic& spline);

/// Writes what a surface would give at `count` samples from `start` on.
using FittedSlopes =
    std::function<void(std::size_t start, std::size_t count, double* dzdx, double* dzdy)>;

/// The same points with the slopes that a surface leaves.
Problem departure_from(const FittedSlopes& fitted, const Problem& problem);
Problem departure_from(const Bicubic& spline, const Problem& problem);

/// The noise of a slope of weight 1, on each axis, from the median residual.
struct RobustScale {
  double x, y;

  RobustScale(const Problem& problem, const Bicubic& spline);
  /// A residual in units of the noise.
  Vec2 standardise(const Sample& residual) const {
    return {residual.sx * std::sqrt(residual.wx) / x, residual.sy * std::sqrt(residual.wy) / y};
  }
};

}  // namespace sagfit::detail
