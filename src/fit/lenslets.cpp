#include "fit/lenslets.hpp"

#include "fit/pipeline.hpp"
#include "support/numbers.hpp"
#include "support/stopwatch.hpp"

namespace sagfit::detail {

// Along the slope the mean is a difference of heights, and across it Gauss's rule is taken.
Vec2 mean_gradient(const Bicubic& spline, Vec2 centre, double width) {
  constexpr double kNode = 0.7745966692414834;  // the root of 3/5
  const double half = width / 2;
  Vec2 mean;
  for (const auto [node, weight] : {Vec2{-kNode, 5.0 / 18}, {0, 8.0 / 18}, {kNode, 5.0 / 18}}) {
    const double x = centre.x + node * half, y = centre.y + node * half;
    mean.x += weight * (spline.height({centre.x + half, y}) - spline.height({centre.x - half, y})) /
              width;
    mean.y += weight * (spline.height({x, centre.y + half}) - spline.height({x, centre.y - half})) /
              width;
  }
  return mean;
}

// Van Cittert's iteration: each pass takes from the slopes what averaging adds to the last
// surface's.
Reconstruction fit_lenslet_means(const Slopes& slopes, const FitOptions& options) {
  constexpr int kMostPasses = 5;  // each leaves a third at the sampling limit, and far less below
  constexpr double kSettled = 0.01;  // of the correction
  const Stopwatch watch;
  const double width = options.lenslet;
  if (!(width > 0) || std::isinf(width))
    fail("the lenslet's width is {}; it must be positive", width);
  FitOptions own = options;
  own.lenslet = 0;
  const Domain box = lay_out(slopes, own).problem.samples.domain;
  if (width > std::max(box.width(), box.height()))
    fail("a lenslet of {} {} is wider than the data; check its unit", width, options.unit);
  if (!own.domain)
    own.domain = {box.x_min - width / 2, box.x_max + width / 2, box.y_min - width / 2,
                  box.y_max + width / 2};
  Reconstruction result = fit(slopes, own);
  std::vector<double> dzdx(slopes.dzdx.begin(), slopes.dzdx.end()),
      dzdy(slopes.dzdy.begin(), slopes.dzdy.end());
  std::vector<Vec2> added(dzdx.size());
  for (int pass = 0; pass < kMostPasses; ++pass) {
    const Bicubic& spline = spline_of(result.surface);
    double size = 0, change = 0;
    for (std::size_t i = 0; i < added.size(); ++i) {
      if (!box.contains(slopes.x[i], slopes.y[i]) || (std::isnan(dzdx[i]) && std::isnan(dzdy[i])))
        continue;
      const SurfacePoint at = spline.at(slopes.x[i], slopes.y[i]);
      const Vec2 mean = mean_gradient(spline, {slopes.x[i], slopes.y[i]}, width);
      const Vec2 now{mean.x - at.dzdx, mean.y - at.dzdy};
      size += square(now.x) + square(now.y);
      change += square(now.x - added[i].x) + square(now.y - added[i].y);
      added[i] = now;
      dzdx[i] = slopes.dzdx[i] - now.x;
      dzdy[i] = slopes.dzdy[i] - now.y;
    }
    if (change <= square(kSettled) * size) break;
    result = fit({slopes.x, slopes.y, dzdx, dzdy, slopes.wx, slopes.wy}, own);
  }
  result.summary.lenslet = width;
  result.summary.seconds = watch.seconds();
  return result;
}

}  // namespace sagfit::detail
