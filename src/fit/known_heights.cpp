#include "fit/known_heights.hpp"

#include <algorithm>
#include <set>

#include "linalg/dense.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr size_t kMostPins = 256;

double height_at(const Bicubic& spline, Vec3 point) {
  return spline.basis.apply(spline.basis.row(point.x, point.y), spline.coefficients);
}

// Exact data still get a finite weight against the heights.
double slope_variance(const Model& model) {
  const SampleTotals& totals = model.totals;
  return std::max(model.variance(),
                  totals.mean_weight() * square(std::max(1e-9 * totals.slope_rms(), 1e-14)));
}

// The scatter of the heights about the slopes' surface, allowing that a wrong scale and tilt, so
// that such a mistake does not pass for noise.
double estimated_sigma(std::span<const Vec3> heights, const Model& model) {
  const Domain domain = model.spline.basis.domain();
  const SampleTotals& totals = model.totals;
  const double spacing =
      std::sqrt(domain.width() * domain.height() / static_cast<double>(totals.samples));
  const double least = spacing * std::sqrt(slope_variance(model) / totals.mean_weight());
  constexpr size_t kTerms = 4;
  if (heights.size() < kTerms + 2) {
    // Too few to tell noise from a mistake, so only a misfit that is small beside the sag is noise.
    const auto misfit = [&](Vec3 p) { return p.z - height_at(model.spline, p); };
    double sum = 0;
    for (const Vec3 a : heights) {
      for (const Vec3 b : heights) sum += square(misfit(a) - misfit(b));
    }
    const auto count = static_cast<double>(heights.size());
    const double scatter = std::sqrt(sum / std::max(2 * count * (count - 1), 1.0));
    return std::max(least, std::min(scatter, 2e-3 * totals.slope_rms() * longer_side(domain)));
  }
  const auto terms = [&](Vec3 p) {
    return std::array<double, kTerms>{longer_side(domain), p.x - domain.x_min, p.y - domain.y_min,
                                      height_at(model.spline, p)};
  };
  LeastSquares regression(kTerms);
  for (const Vec3 p : heights) regression.add(terms(p), p.z - heights[0].z);
  const std::vector<double> amounts = regression.solve();
  double sum = 0;
  for (const Vec3 p : heights) sum += square(p.z - heights[0].z - dot(amounts, terms(p)));
  return std::max(least, std::sqrt(sum / static_cast<double>(heights.size() - kTerms)));
}

Warning disagreement(std::span<const Vec3> points, const Bicubic& free, double misfit_rms) {
  LeastSquares regression(2);
  const double size = longer_side(free.basis.domain());
  for (const Vec3 p : points) regression.add(std::array{size, height_at(free, p)}, p.z);
  const std::vector<double> line = regression.solve();
  double left = 0;
  for (const Vec3 p : points) left += square(p.z - line[0] * size - line[1] * height_at(free, p));
  // Any two heights agree with some scale.
  const bool is_scale =
      points.size() > 2 && left < 0.1 * square(misfit_rms) * static_cast<double>(points.size());
  return {
      "heights_disagree",
      fmt::format(
          "the known heights differ from what the slopes give by {:.3g} rms, far more "
          "than their noise, and the surface was bent towards them; {}",
          misfit_rms,
          is_scale ? fmt::format("slopes {:.4g} times as large would agree, so check "
                                 "their scale, sign and unit",
                                 line[1])
                   : "check the scale of the slopes, and the units, the tilt and the sigma of the "
                     "heights. If there is a real step, fit each side by itself with --domain")};
}

}  // namespace

KnownHeights::KnownHeights(const FitOptions& options) {
  if (options.pins.size() > kMostPins) {
    fail("there are {} pins, and the limit is {}; give them as heights", options.pins.size(),
         kMostPins);
  }
  for (const Vec3 pin : options.pins) {
    if (!std::isfinite(pin.x + pin.y + pin.z))
      fail("the pin ({}, {}, {}) is not finite", pin.x, pin.y, pin.z);
    const auto twin = std::find_if(pins.begin(), pins.end(),
                                   [&](Vec3 p) { return p.x == pin.x && p.y == pin.y; });
    if (twin == pins.end()) {
      pins.push_back(pin);
    } else if (twin->z != pin.z) {
      fail("two pins at ({}, {}) give different heights, {} and {}", pin.x, pin.y, twin->z, pin.z);
    }
  }
  const Heights& given = options.heights;
  require_length("the heights' y", given.y.size(), given.x.size());
  require_length("the heights' z", given.z.size(), given.x.size());
  if (!given.sigma.empty())
    require_length("the heights' sigma", given.sigma.size(), given.x.size());
  for (size_t i = 0; i < given.x.size(); ++i) {
    const Vec3 p{given.x[i], given.y[i], given.z[i]};
    if (std::isinf(p.x) || std::isinf(p.y) || std::isinf(p.z))
      fail("height number {} is infinite", i + 1);
    if (std::isnan(p.z) || !options.domain.value_or(kWholePlane).contains(p.x, p.y)) continue;
    measured.push_back(p);
    if (given.sigma.empty()) continue;
    if (!(given.sigma[i] > 0) || std::isinf(given.sigma[i])) {
      fail("the sigma of height number {} is {}; it must be positive (an exact height is a pin)",
           i + 1, given.sigma[i]);
    }
    sigmas.push_back(given.sigma[i]);
  }
  if (measured.empty() && !given.x.empty())
    fail("none of the heights is valid and inside the domain");
}

void KnownHeights::place_in(const Domain& domain) {
  for (const Vec3 pin : pins) {
    if (domain.contains(pin.x, pin.y)) continue;
    fail(
        "the pin ({}, {}) is outside the domain, x {} to {} and y {} to {}; move it or widen the "
        "domain",
        pin.x, pin.y, domain.x_min, domain.x_max, domain.y_min, domain.y_max);
  }
  if (!pins.empty() || !measured.empty()) return;
  const Vec2 centre = domain.centre();
  const bool origin_is_central =
      std::abs(centre.x) <= domain.width() / 4 && std::abs(centre.y) <= domain.height() / 4;
  pins.push_back(origin_is_central ? Vec3{} : Vec3{centre.x, centre.y, 0});
  is_default_pin = true;
}

void KnownHeights::diagnose(const Footprint& footprint, std::vector<Warning>& warnings) const {
  const auto stray = std::find_if(pins.begin(), pins.end(), [&](Vec3 p) {
    return footprint.island_at({p.x, p.y}) == 0;
  });
  if (stray != pins.end()) {
    warnings.push_back(
        {"pin_outside_data",
         fmt::format("no samples lie near the {}pin at ({:.6g}, {:.6g}), so heights relative to it "
                     "rest on a smooth continuation of the surface; pin a measured point if the "
                     "absolute height matters",
                     is_default_pin ? "default " : "", stray->x, stray->y)});
  }
  std::set<size_t> tied;
  for (const auto* points : {&pins, &measured}) {
    for (const Vec3 p : *points) tied.insert(footprint.island_at({p.x, p.y}));
  }
  tied.erase(0);
  if (footprint.islands() > 1 && tied.size() < footprint.islands()) {
    warnings.push_back(
        {"disconnected",
         fmt::format("the samples form {} islands, and slopes do not measure the height of one "
                     "against another; it was guessed by smooth continuation. Give a pin or a "
                     "height on each island",
                     footprint.islands())});
  }
}

HeightTie::HeightTie(KnownHeights known, const Model& model) : known_(std::move(known)) {
  PenalisedSystem& system = *model.system;
  const TensorBasis& basis = system.basis();
  Ties ties;
  for (const Vec3 pin : known_.pins) ties.pins.push_back({pin.x, pin.y});
  if (!known_.measured.empty()) {
    if (known_.sigmas.empty()) {
      known_.sigmas.assign(known_.measured.size(), estimated_sigma(known_.measured, model));
    }
    ties.height_loads.resize(basis.size());
    for (size_t k = 0; k < known_.measured.size(); ++k) {
      rows_.push_back(basis.row(known_.measured[k].x, known_.measured[k].y));
      // Any heavier, and a height would drown the slopes round it in rounding.
      weights_.push_back(std::min(slope_variance(model) / square(known_.sigmas[k]),
                                  1e6 * system.largest_diagonal()));
      basis.spread(rows_[k], weights_[k], ties.height_loads);
      ties.height_weight += weights_[k];
    }
    system.add_rows(rows_, weights_);
    system.factor(model.smoothing);
  }
  if (known_.pins.size() > 1 || !known_.measured.empty()) {
    border_.emplace(basis, ties,
                    [&](std::span<const double> loads) { return system.solve(loads); });
  }
  covariance_ = std::make_shared<const Covariance>(basis, system.matrix(), std::move(ties));
}

Bicubic HeightTie::apply(const Model& model, FitSummary& summary) const {
  std::vector<Vec3> points = known_.measured;
  points.insert(points.end(), known_.pins.begin(), known_.pins.end());
  std::vector<double> misfits(points.size());
  for (size_t k = 0; k < points.size(); ++k)
    misfits[k] = points[k].z - height_at(model.spline, points[k]);
  const auto count = static_cast<double>(points.size());
  const double piston = std::reduce(misfits.begin(), misfits.end()) / count;
  for (double& misfit : misfits) misfit -= piston;
  Bicubic tied = model.spline;
  for (double& coefficient : tied.coefficients) coefficient += piston;
  if (!border_) return tied;

  const size_t measured = rows_.size();
  std::vector<double> change(tied.coefficients.size());
  for (size_t k = 0; k < measured; ++k)
    tied.basis.spread(rows_[k], weights_[k] * misfits[k], change);
  if (measured > 0) change = model.system->solve(change);
  std::vector<double> values = {dot(weights_, misfits)};
  values.insert(values.end(), misfits.begin() + std::ssize(rows_), misfits.end());
  const std::vector<double> unknowns = border_->complete(change, values);
  for (size_t i = 0; i < change.size(); ++i) tied.coefficients[i] += change[i] + unknowns[0];

  // The rise in the objective is the work of the forces at the heights: a chi-square statistic.
  double rise = 0;
  double left = 0;
  const double misfit_rms = std::sqrt(dot(misfits, misfits) / count);
  for (size_t k = 0; k < points.size(); ++k) {
    const double residual = points[k].z - height_at(tied, points[k]);
    rise += misfits[k] * (k < measured ? weights_[k] * residual : -unknowns[k - measured + 1]);
    if (k < measured) {
      left += square(residual);
    } else if (!(std::abs(residual) <=
                 1e-7 * misfit_rms + 1e-12 * (std::abs(points[k].z) + std::abs(piston) +
                                              longer_side(tied.basis.domain())))) {
      fail("the pin at ({}, {}) cannot be met; use fewer pins or more spans", points[k].x,
           points[k].y);
    }
  }
  if (measured > 0) summary.height_residual_rms = std::sqrt(left / static_cast<double>(measured));
  const double sag_scale = model.totals.slope_rms() * longer_side(tied.basis.domain());
  if (rise > (4 * (count - 1) + 30) * slope_variance(model) && misfit_rms > 1e-6 * sag_scale) {
    summary.warnings.push_back(disagreement(points, model.spline, misfit_rms));
  }
  return tied;
}

}  // namespace sagfit::detail
