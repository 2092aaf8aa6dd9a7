#include "fit/heights/height_tie.hpp"

#include <algorithm>
#include <utility>

#include "fit/heights/height_misfit.hpp"
#include "fit/heights/island_steps.hpp"
#include "support/memory.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {

using std::size_t;

HeightTie::HeightTie(KnownHeights known, const Model& model,
                     std::shared_ptr<const PenalisedSystem> slopes, LabelGrid steps,
                     std::optional<Axis> free_axis)
    : known_(std::move(known)), system_(slopes, &slopes->anchored()), has_free_axis_(free_axis) {
  slopes.reset();
  if (!steps.labels.empty())
    ties_.height_weights.resize(*std::max_element(steps.labels.begin(), steps.labels.end()));
  ties_.steps = std::move(steps);
  for (const Vec3 pin : known_.pins) ties_.pins.push_back({pin.x, pin.y});
  if (!known_.measured.empty() && known_.sigmas.empty()) {
    std::vector<Vec3> heights = known_.measured;
    level(heights, model.spline);
    known_.sigmas.assign(heights.size(), estimated_sigma(heights, model, free_axis));
  }
  if (known_.measured.empty()) {
    // Without a pin the data are heights, and there is no piston beside the spline.
    constexpr double kRigid = 1e200;
    if (known_.pins.empty()) ties_.height_weights = {kRigid};
    if (known_.pins.size() > 1) make_border();
    return;
  }
  // Heights leave less free than the slopes did, so the penalty's weight can stay as it is.
  const PenaltyWeight of_slopes = system_->penalty_weight();
  const std::shared_ptr<AnchoredSystem> system = add_height_rows(model);
  weigh_penalty(*system, of_slopes, 1);
  if (free_axis) lighten_penalty(*system, model);
}

void HeightTie::weigh_penalty(AnchoredSystem& system, PenaltyWeight of_slopes, double factor) {
  system.set_penalty({factor * of_slopes.smoothing, factor * of_slopes.weight});
  make_border();
}

// Along a free axis the slopes said nothing of how smooth the surface is. If no weight lets the
// heights agree, the first one stays.
void HeightTie::lighten_penalty(AnchoredSystem& system, const Model& model) {
  constexpr double kLighter = 64;  // lets waves of half the length through
  const PenaltyWeight of_slopes = system.penalty_weight();
  for (double factor = 1 / kLighter; apply(model).disagreement; factor /= kLighter) {
    const bool is_too_light = factor * of_slopes.smoothing <= kSmoothingFloor;
    weigh_penalty(system, of_slopes, is_too_light ? 1 : factor);
    if (is_too_light) return;
  }
}

void HeightTie::make_border() {
  border_.emplace(system_->equations().basis, ties_,
                  [&](std::span<const double> rhs) { return system_->solve(rhs); });
}

std::vector<double> HeightTie::level(std::span<Vec3> points, const Bicubic& spline) const {
  std::vector<double> pistons(ties_.pistons()), counts(ties_.pistons());
  for (const Vec3 p : points) {
    const size_t k = ties_.piston_at({p.x, p.y});
    pistons[k] += (p.z - height_at(spline, p) - pistons[k]) / ++counts[k];
  }
  for (Vec3& p : points) p.z -= pistons[ties_.piston_at({p.x, p.y})];
  return pistons;
}

std::shared_ptr<AnchoredSystem> HeightTie::add_height_rows(const Model& model) {
  // Of the anchor's weight. Any heavier, and a height would drown the slopes round it in rounding.
  constexpr double kHeaviest = 1e6;
  NormalEquations equations = system_->equations();
  const TensorBasis& basis = equations.basis;
  const Anchor anchor = system_->anchor();
  const int threads = system_->threads();
  system_.reset();
  ties_.height_sums.resize(ties_.pistons() * basis.size());
  for (size_t k = 0; k < known_.measured.size(); ++k) {
    rows_.push_back(basis.row(known_.measured[k].x, known_.measured[k].y));
    weights_.push_back(
        std::min(slope_variance(model) / square(known_.sigmas[k]), kHeaviest * anchor.weight));
    const size_t piston = ties_.piston_at({known_.measured[k].x, known_.measured[k].y});
    basis.add_row(rows_[k], weights_[k],
                  std::span(ties_.height_sums).subspan(piston * basis.size()));
    ties_.height_weights[piston] += weights_[k];
  }
  // The heights take the place of any placeholder rows.
  std::vector<BasisRow> rows = std::exchange(equations.placeholder_rows, {});
  std::vector<double> weights(rows.size(), -equations.totals.mean_weight());
  rows.insert(rows.end(), rows_.begin(), rows_.end());
  weights.insert(weights.end(), weights_.begin(), weights_.end());
  equations.matrix = with_outer_products(equations.matrix, rows, weights);
  auto system = std::make_shared<AnchoredSystem>(std::move(equations), anchor, threads);
  system_ = system;
  return system;
}

TiedSurface HeightTie::apply(const Model& model) const {
  // A pin counts as met within these shares of the misfit and of the coordinates' size.
  constexpr double kSolveError = 1e-7, kRounding = 1e-12;
  // Twice the expected misfit in rms, and a margin that keeps one degree of freedom above 5 sigma.
  constexpr double kChiSquareFactor = 4, kChiSquareMargin = 30;
  const std::vector<Vec3> points = known_.points();
  std::vector<Vec3> levelled = points;
  const std::vector<double> pistons = level(levelled, model.spline);
  std::vector<double> misfits(points.size());
  for (size_t k = 0; k < points.size(); ++k)
    misfits[k] = levelled[k].z - height_at(model.spline, points[k]);
  const auto count = static_cast<double>(points.size());
  Bicubic tied{model.spline.basis, large_copy(model.spline.coefficients, system_->threads())};
  add_pistons(tied, ties_.steps, pistons);
  if (!border_) return {std::move(tied)};

  const TensorBasis& basis = system_->equations().basis;
  const size_t measured = rows_.size();
  std::vector<double> change(basis.size());
  std::vector<double> values(pistons.size());
  for (size_t k = 0; k < measured; ++k) {
    basis.add_row(rows_[k], weights_[k] * misfits[k], change);
    values[ties_.piston_at({points[k].x, points[k].y})] += weights_[k] * misfits[k];
  }
  if (measured > 0) change = system_->solve(change);
  values.insert(values.end(), misfits.begin() + std::ssize(rows_), misfits.end());
  const std::vector<double> unknowns = border_->complete(change, values);
  // Along a free axis the heights may be as rough as they like: no slope contradicts them.
  const double roughness =
      has_free_axis_ ? system_->penalty_weight().weight * system_->penalty().apply(change) : 0;
  tied = added_to(std::move(tied), {basis, std::move(change)});
  add_pistons(tied, ties_.steps, unknowns);

  // The rise in the objective is the sum of misfit times multiplier: a chi-square statistic.
  double rise = -roughness;
  double left = 0;
  const double misfit_rms = std::sqrt(dot(misfits, misfits) / count);
  for (size_t k = 0; k < points.size(); ++k) {
    const double residual = points[k].z - height_at(tied, points[k]);
    rise += misfits[k] *
            (k < measured ? weights_[k] * residual : -unknowns[k - measured + pistons.size()]);
    if (k < measured) {
      left += square(residual);
    } else if (!(std::abs(residual) <=
                 kSolveError * misfit_rms +
                     kRounding * (std::abs(points[k].z) + std::sqrt(dot(pistons, pistons)) +
                                  longer_side(tied.basis.domain())))) {
      fail("the pin at ({}, {}) cannot be met; use fewer pins or more spans", points[k].x,
           points[k].y);
    }
  }
  const double sag_scale = model.totals.slope_rms() * longer_side(tied.basis.domain());
  TiedSurface result{std::move(tied)};
  if (measured > 0) result.height_residual_rms = std::sqrt(left / static_cast<double>(measured));
  if (rise > (kChiSquareFactor * (count - 1) + kChiSquareMargin) * slope_variance(model) &&
      misfit_rms > kNegligibleMisfit * sag_scale) {
    result.disagreement = disagreement(levelled, model.spline, misfit_rms);
  }
  return result;
}

}  // namespace sagfit::detail
