// Heights alone go through every stage of a fit, as rows of another kind.

#include "fit/piecewise_fit.hpp"
#include "fit/result_builder.hpp"
#include "fit/samples/sampling.hpp"
#include "linalg/dense/dense.hpp"
#include "surface/polygon.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

// What is solved directly. The error bar of an iterative solve holds for slopes only.
constexpr double kMostHeightCells = 160.0 * 160.0;

void require_quadratic(std::span<const Vec2> points, const Domain& box) {
  constexpr double kWorstCondition = 1e5;  // a ring that five digits have rounded is worse
  constexpr size_t kTerms = 6;
  if (points.size() <= kTerms)
    fail("there are {} heights, and a surface needs at least seven", points.size());
  LeastSquares quadratic(kTerms);
  for (const Vec2 p : points) {
    const double u = (p.x - box.centre().x) / box.width(),
                 v = (p.y - box.centre().y) / box.height();
    quadratic.add(std::array{1.0, u, v, u * u, u * v, v * v}, 0);
  }
  if (!(quadratic.condition() < kWorstCondition))
    fail("the heights lie on one ring, or on one or two lines, which leaves a curvature open");
}

void state_as_heights(Reconstruction& result, double scale) {
  FitSummary& summary = result.summary;
  summary.heights = summary.samples;
  summary.height_residual_rms = std::exchange(summary.slope_residual_rms, kNan) / scale;
  summary.height_noise = std::exchange(summary.slope_noise, kNan) / scale;
  for (double& rms : result.residuals.rms) rms /= scale;
  for (double& count : result.residuals.samples) count *= 2;  // each has one equation
  for (SpanTrial& trial : summary.search.trials) {
    for (SmoothingTrial& tried : trial.smoothings) tried.slope_residual_rms /= scale;
  }
  if (!summary.base) return;
  summary.base->held_out_rms /= scale;
  summary.base->held_out_rms_without /= scale;
}

}  // namespace

Reconstruction fit_heights(const Heights& heights, const FitOptions& options) {
  if (!options.heights.x.empty() || options.lenslet != 0 || !options.tiles.of_sample.empty() ||
      asks_for_pieces(options))
    fail("further heights, lenslets, tiles and pieces go with slopes, and these are heights alone");
  if (options.spans && is_large(*options.spans))
    fail(
        "heights alone take at most 160 x 160 spans; `interpolate` keeps all the detail of a grid");
  require_length("z", heights.z.size(), heights.x.size());
  if (heights.x.empty()) fail("there are no heights");
  const KnownHeights usable({.domain = options.domain, .heights = heights});
  std::vector<Vec2> points;
  double level = 0;
  for (const Vec3 p : usable.measured) {
    points.push_back({p.x, p.y});
    level += p.z / static_cast<double>(usable.measured.size());
  }
  const Domain box = bounding_box(points);
  require_quadratic(points, box);

  ModelRequest request = model_request(options);
  request.height_scale = std::sqrt(static_cast<double>(points.size()) / box.width() / box.height());
  request.spline.most_cells = kMostHeightCells;
  std::vector<double> values, weights;
  for (const double z : heights.z) values.push_back((z - level) * request.height_scale);
  for (const double sigma : heights.sigma)
    weights.push_back(sigma > 0 ? square(usable.sigmas[0] / sigma) : 0);
  const std::vector<double> missing(values.size(), kNan);
  Reconstruction result =
      fit_samples({heights.x, heights.y, values, missing, weights}, options, request);
  if (options.pins.empty()) result.surface = raised(result.surface, level);
  state_as_heights(result, request.height_scale);
  return result;
}

}  // namespace sagfit
