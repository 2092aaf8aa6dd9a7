#include "sagfit/measure.hpp"

#include <algorithm>
#include <numeric>

#include "design/detector_turn.hpp"
#include "design/settling.hpp"
#include "design/surface_fitter.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "support/stopwatch.hpp"
#include "surface/polygon.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

// Two sketches that differ only in the pin's height share their errors, so their difference is
// right.
void add_pin_sensitivity(const Sightings& few, const Sequence& stages, const Reconstruction& result,
                         RayFigures& figures) {
  constexpr int kPasses = 5;        // leave a few percent, even with a screen close by
  constexpr double kShift = 1e-4;   // of the size: linear, and far above rounding
  constexpr double kMargin = 0.02;  // of the size: no ray leaves the domain between passes
  const Domain box = result.surface.domain();
  const double shift = kShift * longer_side(box), margin = kMargin * longer_side(box);
  FitOptions options{.pins = {anchor_of(result)},
                     .domain = Domain{box.x_min - margin, box.x_max + margin, box.y_min - margin,
                                      box.y_max + margin}};
  const Settled near = sketch(few, stages, options, kPasses);
  options.pins[0].z += shift;
  const Surface far = sketch(few, stages, options, kPasses).fit.surface;
  std::vector<double> ones, xs, ys, bowl, change;
  for (const auto [x, y] : near.slopes.points()) {
    if (!box.contains(x, y)) continue;
    ones.push_back(1);
    xs.push_back(x - box.centre().x);
    ys.push_back(y - box.centre().y);
    bowl.push_back((square(xs.back()) + square(ys.back())) / 2);
    change.push_back((far.height(x, y) - near.fit.surface.height(x, y)) / shift);
  }
  const auto product = [](const auto& a, const auto& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  };
  const std::array columns = {&ones, &xs, &ys, &bowl, &change};
  for (size_t plane = 0; plane < 3; ++plane) {
    const std::vector<double>& term = *columns[plane];
    for (size_t later = plane + 1; later < columns.size(); ++later)
      add_scaled(*columns[later], -product(*columns[later], term) / product(term, term), term);
  }
  figures.power_per_distance = product(change, bowl) / product(bowl, bowl);
  figures.rms_per_distance = std::sqrt(product(change, change) / product(ones, ones));
}

double rms_spot_residual(const Sightings& rays, const Measurement& found) {
  double sum = 0, total = 0;
  for (size_t i = 0; i < rays.size(); ++i) {
    const double factor = found.residuals.weight[i];
    if (factor == 0) continue;
    const Vec2 weight = rays.rows()[i].weight, left = found.spot_residuals[i];
    sum += factor * (weight.x * square(left.x) + weight.y * square(left.y));
    total += factor * (weight.x + weight.y) / 2;
  }
  return std::sqrt(sum / total);
}

void warn_of_lost_rays(const Sightings& rays, const WantedSlopes& slopes,
                       std::vector<Warning>& warnings) {
  const size_t usable = rays.usable();
  const auto found =
      static_cast<size_t>(std::ranges::count_if(slopes.wx, [](double w) { return w > 0; }));
  if (found < usable) {
    warnings.push_back(
        {"rays_lost",
         fmt::format("{} of {} rays were skipped: they miss a surface, or no slope could "
                     "send them to their spots",
                     usable - found, usable)});
  }
  if (rays.extrapolated() > 0)
    warnings.push_back(extrapolation_warning(rays.extrapolated(), usable));
}

Measurement measure(const Sightings& rays, const Sightings& few, Sequence stages,
                    const FitOptions& options) {
  if (few.size() < 3)
    fail("{} rays have a spot and a weight; a surface needs at least three", few.size());
  Settled settled = settle(rays, few, stages, options);
  stages[rays.unknown()].shape = continued(settled.fit.surface);
  SlopeResiduals residuals = slope_residuals(settled.fit, settled.slopes.view());
  std::vector<Vec2> spot_residuals = settled.spot_residuals(residuals);
  Measurement found{std::move(settled.fit), settled.slopes.points(), std::move(residuals),
                    std::move(spot_residuals)};
  FitSummary& summary = found.fit.summary;
  RayFigures& figures =
      summary.rays.emplace(RayFigures{rms_spot_residual(rays, found), kNan, kNan});
  try {
    add_pin_sensitivity(few, stages, found.fit, figures);
  } catch (const Error&) {
    // The rays are too few for a plain fit, and the figures stay unknown.
  }
  warn_of_lost_rays(rays, settled.slopes, summary.warnings);
  return found;
}

double miss_of(const Reconstruction& result) {
  return result.summary.rays.value_or(RayFigures{}).landing_error_rms;
}

std::string curl_words(const Reconstruction& result) {
  return fmt::format(
      "no surface sends the rays where they were seen: they miss by {:.3g} {} rms, which holds "
      "curl and not just noise, so check the poses and the axes",
      miss_of(result), result.unit);
}

Domain box_of_rays(const Sightings& few, const Sequence& stages) {
  std::vector<Vec2> points = WantedSlopes(few, stages, few.unknown()).points();
  std::erase_if(points, [](Vec2 p) { return std::isnan(p.x + p.y); });
  return points.empty() ? Domain{} : bounding_box(points);
}

}  // namespace

Measurement measure_surface(const System& system, size_t unknown, std::span<const Spot> spots,
                            const FitOptions& options) {
  const Stopwatch watch;
  const Sequence start = stages_to_reshape(system, unknown);
  const Sightings rays(spots, start, unknown, options.threads), few = rays.thinned(kFewRays);
  FitOptions own = options;
  own.unit = system.unit;
  std::optional<HeldHeight> held;
  if (own.pins.empty() && own.heights.x.empty())
    own.pins = {
        held.emplace(system.elements[unknown].shape, own.domain.value_or(box_of_rays(few, start)))
            .pin};
  Measurement found =
      naming_turn(few, start, "spot", [&] { return measure(rays, few, start, own); });
  FitSummary& summary = found.fit.summary;
  warn_of_turn(find_turn(few, start, found.fit, miss_of(found.fit), "spot"), curl_words(found.fit),
               summary.warnings);
  if (held && held->warning) summary.warnings.push_back(*held->warning);
  summary.seconds = watch.seconds();
  return found;
}

Measurement measure_surface(std::span<const Sighting> sightings, const Interface& interface,
                            const FitOptions& options) {
  const Stopwatch watch;
  const std::span<const double> heights = options.heights.z;
  if (options.pins.empty() && heights.empty())
    fail("rays alone leave the surface's distance open; give a point of it, with --pin X,Y,Z");
  const double level = options.pins.empty() ? heights[0] : options.pins[0].z;
  const Sequence stages = {{Prescription{.terms = {{0, 0, level}}}, Pose(), interface, kInfinity}};
  const Sightings rays(sightings);
  Measurement found = measure(rays, rays.thinned(kFewRays), stages, options);
  warn_of_turn("", curl_words(found.fit), found.fit.summary.warnings);
  found.fit.summary.seconds = watch.seconds();
  return found;
}

}  // namespace sagfit
