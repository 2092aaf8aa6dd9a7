#pragma once

#include <memory>
#include <optional>

#include "fit/residuals/residual_field.hpp"
#include "fit/solve/penalised_system.hpp"
#include "surface/node_grid.hpp"

namespace sagfit::detail {

/// The height error that a base brings, beyond what the spline's own covariance holds.
struct BaseError {
  /// For each fold, the change of the surface when that fold is left out, scaled so that the
  /// squares add up to the jackknife variance. Last, the change from carrying the base on spans.
  std::vector<NodeGrid> replicates;
  /// The square of the largest ripple from that near each node, which is finer than the grid.
  NodeGrid carrying;
};

/// A fit to the slopes alone. Its piston is arbitrary.
struct Model {
  Bicubic spline;
  SampleTotals totals;
  /// The part of the slopes' energy that the best quadratic explains.
  double quadratic_energy = 0;
  double smoothing = 0;
  double residual_sum = 0;
  double effective_parameters = 0;
  /// The penalty term, its weight included. Worked out only if few equations are to spare.
  double penalty = 0;
  Search search{};
  std::optional<Base> base{};
  std::shared_ptr<const BaseError> base_error{};
  /// The noise that the smoothing was chosen against, if it was not white.
  std::optional<NoiseSpectrum> smoothed_noise{};
  /// The weight on the penalty that the choice was not to go below.
  double least_weight = 0;
  /// Null until the residuals have been measured.
  std::shared_ptr<const ResidualField> residuals{};

  Spans spans() const { return spline.basis.spans(); }
  double spare_equations() const;
  /// Less than half an equation is an interpolation, whose residual is only rounding.
  bool has_spare_equations() const { return 2 * spare_equations() >= 1; }
  /// The noise variance of a slope of weight 1.
  double variance() const;
  /// The same for the white noise that would put as much into the heights as the real noise does.
  double variance_for_heights() const;
  /// The variance that scales the error bar; NaN if nothing tells it.
  double posterior_variance() const;
  /// Whether refinement stopped at the size cap with detail still left.
  bool is_capped() const { return search.stop == "size_cap"; }
};

/// A model, and the system that gave it. That is far the larger, so it is dropped when it can be.
struct SolvedModel {
  Model model;
  std::shared_ptr<const PenalisedSystem> system;
  /// With a base, the system is that of the departure from it, on spans that may be coarser. This
  /// then gives the base for other slopes at the same points, on the model's spans.
  std::function<Bicubic(const SampleSet&)> carry_base{};
};

struct SmoothingChoice {
  std::optional<double> fixed;
  /// Of the search, if none is fixed. Light, so that the first trial already sees detail.
  double start = 0.01;
  double least_parameters = 0;
  std::optional<NoiseSpectrum> noise{};
  /// Weights on the penalty: the least that a search may choose, and one to use in place of
  /// `start`.
  double least_weight = 0, start_weight = 0;
  /// If nothing is to be chosen, the residual sum can wait for the final pass over the samples.
  bool needs_exact_residual = true;
};

/// What a solve needs to know beyond its equations.
struct SolveSetting {
  bool has_islands = false;
  int threads = 1;
  /// If not null, a residual sum that the moments cannot resolve is taken from its samples instead.
  const Problem* problem = nullptr;
  std::function<void(std::string_view)> progress{};
};

SolvedModel solve_model(NormalEquations equations, const SmoothingChoice& choice,
                        const SolveSetting& setting);
/// For equations of the problem's samples alone.
SolvedModel solve_model(const Problem& problem, NormalEquations equations, SmoothingChoice choice);
SolvedModel fit_on_spans(const Problem& problem, Spans spans, const SmoothingChoice& smoothing);

/// What progress is told of a fit.
std::string fitting_stage(Spans spans);

/// The same model for other slopes at the same points and weights.
Model solve_again(const SolvedModel& solved, const SampleSet& samples);

/// The samples less the slopes of a spline.
SampleCopy departure_from(const Bicubic& spline, const SampleSet& samples);
/// `departure` must be on the base's knots, or on some of them.
Bicubic added_to(Bicubic base, const Bicubic& departure);

/// Whether finer spans explain more than their parameters would by chance.
bool is_clearly_better(const Model& finer, const Model& coarser);
/// Akaike's criterion, corrected for few equations. Lower is better.
double information_score(const Model& model);
/// The finest bins in which residuals are probed: 16 MB for each thread.
inline constexpr std::size_t kProbeBins = std::size_t{512} * 512;

/// Measures the model's residuals if need be, in bins that are fine enough to guide the spans.
const ResidualField& probe(const Problem& problem, Model& model);
/// Whether the residuals, which must have been measured, hold a surface and not just noise.
bool holds_surface(const Problem& problem, const Model& model);

/// The model with its residual field, and the exact residual sum from that.
Model with_residuals(Model model, const Problem& problem);

}  // namespace sagfit::detail
