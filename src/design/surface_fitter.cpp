#include "design/surface_fitter.hpp"

#include "design/folds.hpp"
#include "fit/result_builder.hpp"
#include "fit/samples/sampling.hpp"
#include "optics/vectors.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {

using std::size_t;

HeldHeight::HeldHeight(const Shape& start, const Domain& rays)
    : HeldHeight(start, rays.contains(0, 0) ? Vec2{} : rays.centre()) {}

HeldHeight::HeldHeight(Vec3 point) : pin(point) {
  warning = {"held_off_axis",
             fmt::format("no ray passes near the point whose height was to be held, so the surface "
                         "was held at ({:.6g}, {:.6g}, {:.6g}) instead; check the thickness",
                         point.x, point.y, point.z)};
}

HeldHeight::HeldHeight(const Shape& start, Vec2 place)
    : pin{place.x, place.y, sag(start, place.x, place.y)} {
  if (std::isnan(pin.z)) fail("the starting surface has no height at the centre, to hold");
  if (place.x == 0 && place.y == 0) return;
  warning = {
      "held_off_axis",
      fmt::format("the rays do not surround the surface's axis, so its starting height was held at "
                  "({:.6g}, {:.6g}); start from a shape that has the right height there",
                  place.x, place.y)};
}

Sequence stages_to_reshape(const System& system, size_t unknown) {
  Sequence stages = make_sequence(system);
  if (unknown >= stages.size() - 1) fail("the unknown surface needs another after it, to land on");
  stages[unknown].aperture = nullptr;
  if (const auto* start = std::get_if<Surface>(&system.elements[unknown].shape)) {
    stages[unknown].shape = continued(*start);
  }
  return stages;
}

SurfaceFitter::SurfaceFitter(HeldHeight held, FitOptions options, double tolerance, double lever,
                             std::span<const double> weights)
    : held_(std::move(held)),
      options_(std::move(options)),
      weights_(weights),
      tolerance_(tolerance),
      lever_(lever) {
  options_.pins = {held_.pin};
}

bool SurfaceFitter::interpolate(Spans spans, size_t targets) {
  constexpr size_t kMostTargets = 10000;  // a pass then takes seconds
  constexpr double kCellsPerTarget = 4;   // twice as many coefficients as slopes, even on a disc
  constexpr double kLight = 1e-6;         // leaves a thousandth of what the slopes ask for
  if (!is_open_ || options_.robust || targets > kMostTargets) return false;
  const double needed = kCellsPerTarget * static_cast<double>(targets);
  while (cells(spans) < needed) spans = {2 * spans.x, 2 * spans.y};
  options_.spans = spans;
  options_.smoothing = kLight * square(cells(spans) / needed);
  return true;
}

Reconstruction SurfaceFitter::fit(const WantedSlopes& wanted) const {
  return fit(wanted, {}, nullptr, 0);
}

Reconstruction SurfaceFitter::fit_like(const FitSummary& earlier, const WantedSlopes& wanted,
                                       double slack, std::span<const double> weights) const {
  return fit(wanted, weights, &earlier, slack);
}

Reconstruction SurfaceFitter::fit(const WantedSlopes& wanted, std::span<const double> weights,
                                  const FitSummary* earlier, double slack) const {
  // A mirror doubles a slope error, there are two slopes, and half the tolerance is left over.
  constexpr double kLandingPerSlope = 6;
  constexpr double kDomainMargin = 0.01;  // of the size: rays move less than that in the last pass
  FitOptions options = options_;
  const Domain rays = bounding_box(wanted.points());
  const Vec3 pin = held_.pin;
  const Domain box{std::min(rays.x_min, pin.x), std::max(rays.x_max, pin.x),
                   std::min(rays.y_min, pin.y), std::max(rays.y_max, pin.y)};
  const double margin = kDomainMargin * longer_side(box);
  if (!options.domain && margin > 0) {
    options.domain = {box.x_min - margin, box.x_max + margin, box.y_min - margin,
                      box.y_max + margin};
  }

  ModelRequest request = model_request(options);
  request.has_even_noise = true;  // targets are exact
  request.carrying.slope_error = std::max(slack, tolerance_) / (kLandingPerSlope * lever_);
  constexpr double kMostCellsOfAStep = 256.0 * 256.0;  // its slopes at the targets are met even so
  request.carrying.most_cells = slack > 0 ? kMostCellsOfAStep : kMostCellsWithBase;
  if (earlier != nullptr) {
    request.may_have_base = earlier->base.has_value();
    request.base_like = earlier->base;
  }
  if (weights.empty()) weights = weights_;
  Reconstruction lens = fit_samples(
      {wanted.x, wanted.y, wanted.dzdx, wanted.dzdy, weights, weights}, options, request);
  if (held_.warning) lens.summary.warnings.push_back(*held_.warning);
  return lens;
}

double error_between_targets(const SurfaceFitter& fitter, const DesignGoals& goals,
                             const WantedSlopes& wanted, Sequence stages, size_t unknown,
                             const Reconstruction& lens) {
  constexpr double kOnRim = 1e-3;  // of the size: the outline is no more exact than that
  const std::vector<Vec2> points = wanted.points();
  const std::optional<Base>& base = lens.summary.base;
  const bool has_axis = base && (base->is_nominal || !std::isnan(base->radius));
  std::vector<int> folds = deal_folds(points, has_axis ? base->vertex : centroid(points));
  const Outline outline(points);
  for (size_t i = 0; i < points.size(); ++i) {
    if (outline.beyond(points[i]) > -kOnRim * longer_side(outline.box())) folds[i] = kNoFold;
  }
  double sum = 0;
  double count = 0;
  for (int fold = 0; fold < kFolds; ++fold) {
    if (std::find(folds.begin(), folds.end(), fold) == folds.end()) continue;
    std::vector<double> weights(folds.size());
    for (size_t i = 0; i < folds.size(); ++i)
      weights[i] = folds[i] == fold ? 0 : fitter.weight(i, lens.robust_weights);
    stages[unknown].shape = continued(fitter.fit_like(lens.summary, wanted, 0, weights).surface);
    for (size_t i = 0; i < folds.size(); ++i) {
      const double weight = fitter.weight(i, lens.robust_weights);
      if (folds[i] != fold || weight == 0) continue;
      const Vec2 error = goals.landing_error(stages, i);
      if (std::isnan(error.x)) return kInfinity;
      sum += weight * (square(error.x) + square(error.y));
      count += weight;
    }
  }
  return count > 0 ? std::sqrt(sum / count) : kNan;
}

}  // namespace sagfit::detail
