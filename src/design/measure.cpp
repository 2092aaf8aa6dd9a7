#include "sagfit/measure.hpp"

#include <algorithm>

#include "design/detector_turn.hpp"
#include "design/measure_checks.hpp"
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
  judge_residual(found);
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
  Measurement found = passing_on_stops(own, [&](const FitOptions& watched) {
    return naming_turn([&]() -> const Sightings& { return few; }, start, "spot",
                       [&] { return measure(rays, few, start, watched); });
  });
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
  Measurement found = passing_on_stops(options, [&](const FitOptions& watched) {
    return measure(rays, rays.thinned(kFewRays), stages, watched);
  });
  warn_of_turn("", curl_words(found.fit), found.fit.summary.warnings);
  found.fit.summary.seconds = watch.seconds();
  return found;
}

}  // namespace sagfit
