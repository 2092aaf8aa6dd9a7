#include "fit/residuals/residuals.hpp"

#include <numeric>

#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {

using std::size_t;

void fitted_slopes(const SampleSet& samples, const Bicubic& spline, size_t start, size_t count,
                   double* dzdx, double* dzdy) {
  const double *x = &samples.slopes.x[start], *y = &samples.slopes.y[start];
  if (samples.holds_heights()) {
    std::vector<double> unused(2 * count);
    spline.slopes(x, y, count, dzdx, unused.data(), unused.data() + count);
    for (size_t n = 0; n < count; ++n) dzdx[n] *= samples.height_scale;
    std::fill_n(dzdy, count, 0.0);
    return;
  }
  spline.slopes(x, y, count, nullptr, dzdx, dzdy);
  for (size_t n = 0; samples.lenslet > 0 && n < count; ++n) {
    if (!samples.domain.contains(x[n], y[n])) continue;
    const Vec2 mean =
        mean_gradient([&](Vec2 p) { return spline.height(p); }, {x[n], y[n]}, samples.lenslet);
    dzdx[n] = mean.x;
    dzdy[n] = mean.y;
  }
}

Sample residual_at(const SampleSet& samples, const Bicubic& spline, size_t index) {
  Sample s{};
  if (!samples.read(index, s)) return {s.x, s.y, 0, 0, 0, 0};
  Vec2 fitted;
  fitted_slopes(samples, spline, index, 1, &fitted.x, &fitted.y);
  return {s.x, s.y, s.sx - fitted.x, s.sy - fitted.y, s.wx, s.wy};
}

std::vector<Sample> residuals_at(const SampleSet& samples, const Bicubic& spline,
                                 std::span<const size_t> indices) {
  constexpr size_t kBlock = 256, kPerThread = 4000;  // they lie all over memory
  std::vector<Sample> residuals(indices.size());
  const size_t slices = slice_count(indices.size(), kPerThread, samples.threads);
  for_each_slice(indices.size(), slices, [&](size_t, size_t begin, size_t end) {
    std::array<double, kBlock> x, y, dzdx, dzdy;
    for (size_t start = begin; start < end; start += kBlock) {
      const size_t size = std::min(kBlock, end - start);
      for (const size_t i : indices.subspan(start, size)) samples.prefetch(i);
      for (size_t n = 0; n < size; ++n) {
        Sample& s = residuals[start + n];
        if (!samples.read(indices[start + n], s)) s.wx = s.wy = 0;
        x[n] = s.x;
        y[n] = s.y;
      }
      fitted_slopes(samples.with({x, y, {}, {}}), spline, 0, size, dzdx.data(), dzdy.data());
      for (size_t n = 0; n < size; ++n) {
        Sample& s = residuals[start + n];
        s.sx = s.equations() > 0 ? s.sx - dzdx[n] : 0;
        s.sy = s.equations() > 0 ? s.sy - dzdy[n] : 0;
      }
    }
  });
  return residuals;
}

double residual_sum(const SampleSet& samples, const Bicubic& spline) {
  std::vector<double> parts(slice_count(samples.size(), kSamplesPerThread, samples.threads));
  for_each_slice(samples.size(), parts.size(), [&](size_t slice, size_t begin, size_t end) {
    double sum = 0;
    for_each_residual(samples, spline, begin, end,
                      [&](size_t, const Sample& r) { sum += r.squares(); });
    parts[slice] = sum;
  });
  return std::reduce(parts.begin(), parts.end());
}

Problem departure_from(const FittedSlopes& fitted, const Problem& problem) {
  const SampleSet& samples = problem.samples;
  auto dzdx = large_vector<double>(samples.size()), dzdy = large_vector<double>(samples.size());
  for_each_slice(samples.size(), slice_count(samples.size(), kSamplesPerThread, samples.threads),
                 [&](size_t, size_t begin, size_t end) {
                   fitted(begin, end - begin, &dzdx[begin], &dzdy[begin]);
                   for (size_t i = begin; i < end; ++i) {
                     const bool is_inside =
                         samples.domain.contains(samples.slopes.x[i], samples.slopes.y[i]);
                     dzdx[i] = is_inside ? samples.slopes.dzdx[i] - dzdx[i] : kNan;
                     dzdy[i] = is_inside ? samples.slopes.dzdy[i] - dzdy[i] : kNan;
                   }
                 });
  return problem.with_slopes(std::move(dzdx), std::move(dzdy));
}

Problem departure_from(const Bicubic& spline, const Problem& problem) {
  return departure_from([&](auto... range) { fitted_slopes(problem.samples, spline, range...); },
                        problem);
}

RobustScale::RobustScale(const Problem& problem, const Bicubic& spline) {
  constexpr double kRounding = 1e-8;      // of the slopes: all that exact data can be held to
  constexpr double kQuietestAxis = 0.03;  // of the other, whose noise the fit carries across
  std::vector<double> along_x, along_y;
  for (const Sample& r : residuals_at(problem.samples, spline, problem.subset(kStatisticsSubset))) {
    if (r.wx > 0) along_x.push_back(std::abs(r.sx) * std::sqrt(r.wx));
    if (r.wy > 0) along_y.push_back(std::abs(r.sy) * std::sqrt(r.wy));
  }
  x = median(along_x.empty() ? along_y : along_x) / kMedianOfUnitNoise;
  y = median(along_y.empty() ? along_x : along_y) / kMedianOfUnitNoise;
  // Exact data have no noise to measure against, and a flat has no slopes either.
  const double least =
      std::max({std::sqrt(problem.rounding_variance), kRounding * std::sqrt(problem.mean_square),
                kQuietestAxis * std::max(x, y), std::sqrt(std::numeric_limits<double>::min())});
  x = std::max(x, least);
  y = std::max(y, least);
}

}  // namespace sagfit::detail
