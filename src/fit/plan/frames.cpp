#include "sagfit/frames.hpp"

#include "fit/plan/frame_set.hpp"
#include "fit/trust/added_variance.hpp"
#include "fit/trust/own_variance.hpp"
#include "linalg/dense/dense.hpp"
#include "surface/change_basis.hpp"
#include "surface/node_grid.hpp"
#include "surface/polygon.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

// How the frames' surfaces differ from their mean, less piston and tilt, at the nodes of a grid.
class FrameScatter {
 public:
  FrameScatter(std::span<const Reconstruction> frames, const Reconstruction& mean)
      : variance_{mean.surface.domain(), kVarianceNodes} {
    const Vec2 pin = mean.summary.pins.empty()
                         ? variance_.box.centre()
                         : Vec2{mean.summary.pins[0].x, mean.summary.pins[0].y};
    const auto count = static_cast<double>(frames.size());
    const Outline outline({mean.aperture.outline().begin(), mean.aperture.outline().end()});
    const auto terms = [&](Vec2 p) {
      return std::array{variance_.box.width(), p.x - pin.x, p.y - pin.y};
    };
    double squares = 0, nodes = 0;
    for (const Reconstruction& frame : frames) {
      const auto difference = [&](Vec2 p) {
        return spline_of(frame.surface).height(p) - spline_of(mean.surface).height(p);
      };
      LeastSquares plane(3);
      for (size_t k = 0; k < variance_.values.size(); ++k) {
        const Vec2 p = variance_.node(k);
        if (!frame.aperture.contains(p.x, p.y)) continue;
        plane.add(terms(p), difference(p));
        ++nodes;
      }
      const std::vector<double> amounts = plane.solve();
      squares += plane.residual_sum(amounts);
      const auto left = [&](Vec2 p) { return difference(p) - dot(amounts, terms(p)); };
      for (size_t k = 0; k < variance_.values.size(); ++k)
        variance_.values[k] +=
            square(left(outline.clamp(variance_.node(k))) - left(pin)) / (count * (count - 1));
    }
    repeatability_ = std::sqrt(squares / nodes * count / (count - 1));
  }

  double variance_of_mean(Vec2 p) const { return variance_.at(p.x, p.y); }
  double repeatability() const { return repeatability_; }

 private:
  NodeGrid variance_;
  double repeatability_;
};

// On even knots that are as fine as any of theirs.
Bicubic mean_surface(std::span<const Reconstruction> frames) {
  Spans spans;
  for (const Reconstruction& frame : frames)
    spans = {std::max(spans.x, frame.summary.spans.x), std::max(spans.y, frame.summary.spans.y)};
  return collocate(uniform_basis(frames[0].surface.domain(), spans), [&](double x, double y) {
    double sum = 0;
    for (const Reconstruction& frame : frames) sum += spline_of(frame.surface).height({x, y});
    return sum / static_cast<double>(frames.size());
  });
}

// Where a frame lacks a sample, the mean of the others would jump. So each sample brings only what
// its own frame's surface leaves, on top of the mean surface.
SampleCopy pooled_slopes(const FrameSet& set, std::span<const Reconstruction> frames) {
  const Bicubic mean = mean_surface(frames);
  SampleCopy pooled;
  for (size_t k = 0, fitted = 0; k < set.size(); ++k) {
    const SampleCopy& own = set.samples(k);
    if (own.size() == 0) continue;
    const Bicubic& spline = spline_of(frames[fitted++].surface);
    for (size_t i = 0; i < own.size(); ++i) {
      Sample s = own.at(i);
      const SurfacePoint from = spline.at(s.x, s.y), to = mean.at(s.x, s.y);
      s.sx += to.dzdx - from.dzdx;
      s.sy += to.dzdy - from.dzdy;
      pooled.push_back(s);
    }
  }
  return pooled;
}

}  // namespace

std::vector<Reconstruction> fit_frames(const Slopes& slopes, const Labels& frames,
                                       const FitOptions& options) {
  const FrameSet set(slopes, frames, options);
  std::vector<Reconstruction> results;
  for (size_t k = 0; k < set.size(); ++k)
    results.push_back(set.fit(k, options.threads, options.progress));
  return results;
}

Reconstruction average_frames(const Slopes& slopes, const Labels& frames,
                              const FitOptions& options) {
  const Stopwatch watch;
  if (options.pieces)
    fail("frames cannot be averaged in pieces; fit each, or average the slopes first");
  const FrameSet set(slopes, frames, options);
  std::vector<Reconstruction> fitted;
  for (size_t k = 0; k < set.size(); ++k) {
    if (set.samples(k).size() > 0) fitted.push_back(set.fit(k, options.threads, options.progress));
  }
  if (fitted.size() < 2) fail("there is only one frame, so there is nothing to average");
  // A robust fit must see each outlier by itself.
  const std::optional<SampleCopy> mean = options.robust ? std::nullopt : set.mean_slopes();
  const SampleCopy samples = mean ? *mean : pooled_slopes(set, fitted);
  ModelRequest request = model_request(options);
  request.pools_frames = !mean;
  Reconstruction result = fit_samples(samples.view(), set.options(), request);
  result.robust_weights.clear();
  // The scatter holds the noise too, which the error bar has already.
  const FrameScatter scatter(fitted, result);
  const Uncertainty of_noise = result.uncertainty;
  const Domain box = result.surface.domain();
  add_variance(result, [&](Vec2 p) {
    const double known = of_noise.sigma(std::clamp(p.x, box.x_min, box.x_max),
                                        std::clamp(p.y, box.y_min, box.y_max));
    return std::fmax(scatter.variance_of_mean(p) - square(known), 0);
  });
  result.summary.repeatability = {fitted.size(), scatter.repeatability()};
  result.summary.seconds = watch.seconds();
  return result;
}

}  // namespace sagfit
