#include "fit/heights/height_tie.hpp"

#include <algorithm>

#include "linalg/dense.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

double height_at(const Bicubic& spline, Vec3 point) {
  return spline.height({point.x, point.y});
}

// Exact data still get a finite weight against the heights.
double slope_variance(const Model& model) {
  constexpr double kRounding = 1e-9;  // of the slopes, as the solve leaves it
  constexpr double kOnAFlat = 1e-14;  // where the slopes give no scale
  const SampleTotals& totals = model.totals;
  return std::max(model.variance(), totals.mean_weight() *
                                        square(std::max(kRounding * totals.slope_rms(), kOnAFlat)));
}

// The scatter of the heights about the slopes' surface, allowing that a wrong scale and tilt, so
// that such a mistake does not pass for noise.
double estimated_sigma(std::span<const Vec3> heights, const Model& model) {
  const Domain domain = model.spline.basis.domain();
  const SampleTotals& totals = model.totals;
  const double spacing =
      std::sqrt(domain.width() * domain.height() / static_cast<double>(totals.samples));
  const double least = spacing * std::sqrt(slope_variance(model) / totals.mean_weight());
  constexpr size_t kTerms = 4;  // piston, two tilts and scale
  if (heights.size() < kTerms + 2) {
    // Too few to tell noise from a mistake, so only a misfit that is small beside the sag is noise.
    const auto misfit = [&](Vec3 p) { return p.z - height_at(model.spline, p); };
    double sum = 0;
    for (const Vec3 a : heights) {
      for (const Vec3 b : heights) sum += square(misfit(a) - misfit(b));
    }
    const auto count = static_cast<double>(heights.size());
    const double scatter = std::sqrt(sum / std::max(2 * count * (count - 1), 1.0));
    constexpr double kPoorestProbe = 2e-3;  // of the sag: mistakes of unit or sign are far larger
    return std::max(least,
                    std::min(scatter, kPoorestProbe * totals.slope_rms() * longer_side(domain)));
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
  constexpr double kMostLeft = 0.1;  // of the squared misfit: the scale must explain nearly all
  // Any two heights agree with some scale.
  const bool is_scale = points.size() > 2 &&
                        left < kMostLeft * square(misfit_rms) * static_cast<double>(points.size());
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

HeightTie::HeightTie(KnownHeights known, const Model& model,
                     std::shared_ptr<const PenalisedSystem> slopes)
    : known_(std::move(known)), system_(slopes, &slopes->anchored()) {
  slopes.reset();
  for (const Vec3 pin : known_.pins) ties_.pins.push_back({pin.x, pin.y});
  if (!known_.measured.empty()) add_height_rows(model);
  if (known_.pins.size() > 1 || !known_.measured.empty()) {
    border_.emplace(system_->equations().basis, ties_,
                    [&](std::span<const double> rhs) { return system_->solve(rhs); });
  }
}

// Heights leave less free than the slopes did, so the penalty's weight stays as it is.
void HeightTie::add_height_rows(const Model& model) {
  // Of the anchor's weight. Any heavier, and a height would drown the slopes round it in rounding.
  constexpr double kHeaviest = 1e6;
  if (known_.sigmas.empty()) {
    known_.sigmas.assign(known_.measured.size(), estimated_sigma(known_.measured, model));
  }
  NormalEquations equations = system_->equations();
  const TensorBasis& basis = equations.basis;
  const Anchor anchor = system_->anchor();
  const PenaltyWeight penalty_weight = system_->penalty_weight();
  const int threads = system_->threads();
  system_.reset();
  ties_.height_sums.resize(basis.size());
  for (size_t k = 0; k < known_.measured.size(); ++k) {
    rows_.push_back(basis.row(known_.measured[k].x, known_.measured[k].y));
    weights_.push_back(
        std::min(slope_variance(model) / square(known_.sigmas[k]), kHeaviest * anchor.weight));
    add_outer_product(equations.matrix, rows_[k], weights_[k]);
    basis.add_row(rows_[k], weights_[k], ties_.height_sums);
    ties_.height_weight += weights_[k];
  }
  auto system = std::make_shared<AnchoredSystem>(std::move(equations), anchor, threads);
  system->set_penalty(penalty_weight);
  system_ = std::move(system);
}

TiedSurface HeightTie::apply(const Model& model) const {
  // A pin counts as met within these shares of the misfit and of the coordinates' size.
  constexpr double kSolveError = 1e-7, kRounding = 1e-12;
  // Twice the expected misfit in rms, and a margin that keeps one degree of freedom above 5 sigma.
  constexpr double kChiSquareFactor = 4, kChiSquareMargin = 30;
  constexpr double kNegligible = 1e-6;  // of the sag: exact data disagree by the spline's own error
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
  if (!border_) return {std::move(tied)};

  const TensorBasis& basis = system_->equations().basis;
  const size_t measured = rows_.size();
  std::vector<double> change(basis.size());
  for (size_t k = 0; k < measured; ++k) basis.add_row(rows_[k], weights_[k] * misfits[k], change);
  if (measured > 0) change = system_->solve(change);
  std::vector<double> values = {dot(weights_, misfits)};
  values.insert(values.end(), misfits.begin() + std::ssize(rows_), misfits.end());
  const std::vector<double> unknowns = border_->complete(change, values);
  for (double& coefficient : change) coefficient += unknowns[0];
  tied = added_to(std::move(tied), {basis, std::move(change)});

  // The rise in the objective is the sum of misfit times multiplier: a chi-square statistic.
  double rise = 0;
  double left = 0;
  const double misfit_rms = std::sqrt(dot(misfits, misfits) / count);
  for (size_t k = 0; k < points.size(); ++k) {
    const double residual = points[k].z - height_at(tied, points[k]);
    rise += misfits[k] * (k < measured ? weights_[k] * residual : -unknowns[k - measured + 1]);
    if (k < measured) {
      left += square(residual);
    } else if (!(std::abs(residual) <=
                 kSolveError * misfit_rms + kRounding * (std::abs(points[k].z) + std::abs(piston) +
                                                         longer_side(tied.basis.domain())))) {
      fail("the pin at ({}, {}) cannot be met; use fewer pins or more spans", points[k].x,
           points[k].y);
    }
  }
  const double sag_scale = model.totals.slope_rms() * longer_side(tied.basis.domain());
  TiedSurface result{std::move(tied)};
  if (measured > 0) result.height_residual_rms = std::sqrt(left / static_cast<double>(measured));
  if (rise > (kChiSquareFactor * (count - 1) + kChiSquareMargin) * slope_variance(model) &&
      misfit_rms > kNegligible * sag_scale) {
    result.disagreement = disagreement(points, model.spline, misfit_rms);
  }
  return result;
}

}  // namespace sagfit::detail
