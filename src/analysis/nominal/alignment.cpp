#include "analysis/nominal/alignment.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "linalg/dense/dense.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Points = std::span<const FigurePoint>;

// The amount of a freedom that moves the rim by about the aperture's radius.
double natural_unit(Freedom freedom, double size) {
  return freedom <= kShiftZ ? size : freedom >= kCurvature ? 1 / size : 1;
}

// Calls visit(rates of `free` in their natural units, point, all rates) for each point that the
// nominal reaches. Returns their mean square, which is infinite if they are too few.
template <class Visit>
double linearise(Points points, const PlacedNominal& nominal, const Freedoms& free, double size,
                 const Visit& visit) {
  constexpr double kLeastShare = 0.25;  // a fit must not improve by sliding off the nominal
  double whole = 0, reached = 0, squares = 0;
  Motion rates{}, row{};
  for (const FigurePoint& p : points) {
    whole += p.area;
    const FigurePoint left = nominal.subtract_from(p, &rates);
    if (p.area == 0 || !nominal.covers(p) ||
        !std::isfinite(left.z + rates[kShiftZ] + rates[kCurvature]))
      continue;
    for (size_t k = 0; k < free.size(); ++k) row[k] = rates[free[k]] * natural_unit(free[k], size);
    visit(row, left, rates);
    reached += p.area;
    squares += p.area * square(left.z);
  }
  return reached > kLeastShare * whole ? squares / reached : kInfinity;
}

double rms_left(Points points, const PlacedNominal& nominal) {
  return std::sqrt(linearise(points, nominal, {}, 1, [](const auto&...) {}));
}

bool has(const Freedoms& free, Freedom freedom) {
  return std::ranges::count(free, freedom) > 0;
}

// To `fixed`, adds those of the candidates that move the shape by more than `least_rms`, for a
// motion as large as a careless placement. Any others would only trade figure error for a pose that
// is absurd.
Freedoms determined(Points points, const PlacedNominal& nominal, Freedoms fixed,
                    const Freedoms& candidates, double least_rms, double size) {
  constexpr double kCarelessMotion = 0.1;  // of the aperture's radius
  for (const Freedom freedom : {kTiltZ, kShiftX, kShiftY}) {
    if (!has(candidates, freedom)) continue;
    const double motion = kCarelessMotion * natural_unit(freedom, size);
    if (motion * sensitivity(points, nominal, freedom, fixed, size) > least_rms)
      fixed.push_back(freedom);
  }
  return fixed;
}

// The freedoms are let go from the best determined to the worst, since a shift that the shape
// barely shows would run far off to make up for a turn.
PlacedNominal fit_in_stages(Points points, PlacedNominal nominal, const Freedoms& free,
                            double size) {
  Freedoms stage = nominal.pose_and_radii();
  nominal = fit_motion(points, fit_motion(points, nominal, {kShiftZ}, size), stage, size);
  if (has(free, kTiltZ)) {
    stage.push_back(kTiltZ);
    nominal = fit_motion(points, nominal, stage, size);
  }
  return stage.size() < free.size() ? fit_motion(points, nominal, free, size) : nominal;
}

// A part may lie in its mount at any angle: a freeform turned about its own axis, or a segment
// about its middle. Of angles that fit alike, the least turn wins.
PlacedNominal best_of_turns(Points points, const PlacedNominal& start, const Freedoms& free,
                            double size) {
  constexpr double kClearlyBetter = 0.5;
  constexpr double kRounding = 1e-10;  // of the size: exact fits are all alike
  PlacedNominal best = fit_in_stages(points, start, free, size);
  const Vec3 origin = start.placement().position;
  const Vec2 middle = centroid(points);
  std::vector<Vec2> axes;
  if (has(free, kTiltZ)) axes.push_back({origin.x, origin.y});
  constexpr double kOffAxis = 0.25;  // of the size: a search makes up for less by itself
  if ((has(free, kShiftX) || has(free, kShiftY) || has(free, kTiltZ)) &&
      std::hypot(middle.x - origin.x, middle.y - origin.y) > kOffAxis * size)
    axes.push_back(middle);
  for (const Vec2 axis : axes) {
    for (const int eighths : {1, -1, 2, -2, 3, -3, 4}) {
      const PlacedNominal other = fit_in_stages(
          points, start.turned_about(axis, 45 * eighths, !has(free, kTiltZ)), free, size);
      if (rms_left(points, other) + kRounding * size < kClearlyBetter * rms_left(points, best))
        best = other;
    }
  }
  return best;
}

}  // namespace

// Steps are capped but not searched. A near sphere rolls about its centre of curvature, along a
// curved valley, and each step's error in piston is gone with the next one.
PlacedNominal fit_motion(Points points, const PlacedNominal& start, const Freedoms& free,
                         double size) {
  constexpr int kMostPasses = 30;        // a sound fit needs five beyond its capped ones
  constexpr double kLongestStep = 0.25;  // in natural units: the rates still hold roughly
  constexpr double kSettled = 1e-8;      // of the mean square, which a step is expected to gain
  constexpr double kRounding = 1e-14;    // of the size
  PlacedNominal best = start, now = start;
  double least = kInfinity;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    LeastSquares problem(free.size());
    double area = 0;
    const double mean_square = linearise(
        points, now, free, size, [&](const Motion& row, const FigurePoint& left, const Motion&) {
          problem.add(row, -left.z, left.area);
          area += left.area;
        });
    if (!std::isfinite(mean_square)) break;
    if (mean_square < least) {
      best = now;
      least = mean_square;
    }
    const std::vector<double> solution = problem.solve();
    const double gain = mean_square - problem.residual_sum(solution) / area;
    if (!(gain > kSettled * mean_square + square(kRounding * size))) break;
    double longest = kLongestStep;
    for (size_t k = 0; k < free.size(); ++k) {
      if (free[k] != kShiftZ) longest = std::max(longest, std::abs(solution[k]));
    }
    Motion step{};
    for (size_t k = 0; k < free.size(); ++k)
      step[free[k]] = solution[k] * natural_unit(free[k], size) * kLongestStep / longest;
    now = now.moved(step);
  }
  return best;
}

double sensitivity(Points points, const PlacedNominal& nominal, Freedom freedom,
                   const Freedoms& others, double size) {
  LeastSquares problem(others.size());
  double area = 0;
  linearise(points, nominal, others, size,
            [&](const Motion& row, const FigurePoint& left, const Motion& rates) {
              problem.add(row, rates[freedom], left.area);
              area += left.area;
            });
  return std::sqrt(problem.residual_sum(problem.solve()) / area);
}

// The radius is free until the end. A part with a wrong radius would else slide to where the
// nominal has that radius, and hide its error. What stands clear of that error is then fitted
// again.
Aligned align(Points points, const PlacedNominal& start, Removal removal, double size) {
  constexpr size_t kSearchPoints = 2000;
  constexpr double kSymmetric = 1e-11;  // of the size: an exact symmetry, to rounding
  const Figure few = thinned(points, kSearchPoints);
  const Freedoms all = {kShiftX, kShiftY, kTiltZ};
  const Freedoms possible = determined(few, fit_in_stages(few, start, {}, size),
                                       start.pose_and_radii(), all, kSymmetric * size, size);
  PlacedNominal found = best_of_turns(few, start, possible, size);
  Freedoms free = determined(few, found, start.pose_and_radii(), all,
                             rms_left(few, found) + kSymmetric * size, size);
  if (free != possible) found = best_of_turns(few, start, free, size);
  found = fit_motion(few, fit_motion(points, found, free, size).unbent(), kPistonAndTilt, size);
  const Freedoms last = removal >= Removal::power ? kPistonAndTilt
                                                  : determined(few, found, kPistonAndTilt, free,
                                                               rms_left(few, found), size);
  Aligned aligned{fit_motion(points, found, last, size), {}};
  // On a segment, astigmatism passes for a slide with a new radius. With the radius put back, that
  // slide can be worse than none.
  constexpr double kPlainlyLess = 0.99;
  if (const PlacedNominal unslid = fit_motion(few, start, kPistonAndTilt, size);
      removal < Removal::power &&
      rms_left(few, unslid) + kSymmetric * size < kPlainlyLess * rms_left(few, aligned.nominal)) {
    aligned.nominal = fit_motion(points, unslid, kPistonAndTilt, size);
    free.clear();
  }
  for (const auto& [freedom, name] :
       {std::pair{kShiftX, "x"}, {kShiftY, "y"}, {kTiltZ, "tilt_z"}}) {
    if (!has(free, freedom)) aligned.undetermined.emplace_back(name);
  }
  aligned.free = kPistonAndTilt;
  for (const Freedom freedom : all) {
    if (has(free, freedom)) aligned.free.push_back(freedom);
  }
  return aligned;
}

}  // namespace sagfit::detail
