#pragma once

#include <memory>
#include <optional>
#include <string>

#include "fit/residuals/residual_field.hpp"
#include "fit/solve/penalised_system.hpp"
#include "linalg/dense/smoothing_search.hpp"

namespace sagfit::detail {

/// The most that a direct solve can take, in 2 GB, should an iteration fail.
inline constexpr double kFactoredCells = 640.0 * 640.0;

enum class SpanStop {
  given,
  exact,
  no_detail_left,
  sample_limit,
  smoothing_limit,
  between_samples,
  known_heights,
  size_cap
};

/// As in Search::stop.
const char* name_of(SpanStop stop);

/// A fit to the slopes alone. Its piston is arbitrary.
struct Model {
  Bicubic spline;
  SampleTotals totals;
  /// The part of the slopes' energy that the best quadratic explains.
  double quadratic_energy = 0;
  double smoothing = 0;
  double residual_sum = 0;
  double effective_parameters = 0;
  /// The penalty term, its weight included. A large fit leaves it at 0 if it is not needed.
  double penalty = 0;
  /// Minus twice the logarithm of the marginal likelihood. Lower is better.
  double score = 0;
  /// The variance that the choice took the noise to have at least.
  double least_variance = 0;
  /// What the heights' variance is over that which the weighted residual implies.
  double variance_factor = 1;

  /// Whether the smoothing was kept from falling below what suits the spans.
  bool has_floor = false;

  /// The record of the search. The last of its trials need not be the chosen one.
  std::vector<SpanTrial> trials{};
  std::size_t chosen = 0;
  SpanStop stop = SpanStop::given;

  /// With a base, the spline is the sum of these two.
  std::optional<Base> base{};
  std::shared_ptr<const Bicubic> carrier{}, departure{};
  /// The carrier's height less the base's, which grows beyond the samples.
  std::function<double(Vec2)> carrying_error{};
  /// As BaseChoice::variance_between.
  double variance_between = 0;
  /// Null until the residuals have been measured.
  std::shared_ptr<const ResidualField> residuals{};

  Spans spans() const { return spline.basis.spans(); }
  double spare_equations() const;
  /// Less than half an equation is an interpolation, whose residual is only rounding.
  bool has_spare_equations() const { return 2 * spare_equations() >= 1; }
  /// Whether the fit has taken up more equations than it leaves.
  bool nearly_interpolates() const { return spare_equations() < effective_parameters; }
  /// The noise variance of a slope of weight 1.
  double variance() const;
  /// The same for the white noise that would put as much into the heights as the real noise does.
  double variance_for_heights() const;
  /// The variance that scales the error bar; NaN if nothing tells it.
  double posterior_variance() const;
  /// Puts the record of an earlier search before this model's own trial.
  void follow(const Model& earlier);
};

/// A model, and the system that gave it. That is far the larger, so it is dropped when it can be.
/// With a base, it is the system of the departure, on spans that may be coarser.
struct SolvedModel {
  Model model;
  std::shared_ptr<const PenalisedSystem> system;
};

struct SmoothingChoice {
  std::optional<double> fixed{};
  /// Of the search, if none is fixed. Light, so that the first trial already sees detail.
  double start = 0.01;
  /// A weight on the penalty to use in place of `start`.
  double start_weight = 0;
  /// Whether the score must be exact, which costs one more factorisation.
  bool is_compared = false;
  /// Asks for the floor that suits one span a pixel.
  bool has_detail_at_pixel = false;
};

/// For equations whose samples are gone.
SolvedModel solve_model(NormalEquations equations, const SmoothingChoice& choice, bool has_islands,
                        int threads, const Progress& progress = {});
SolvedModel solve_model(const Problem& problem, NormalEquations equations,
                        const SmoothingChoice& choice);
SolvedModel fit_on_spans(const Problem& problem, Spans spans, const SmoothingChoice& choice);

/// The same weight on the penalty is a smoothing that grows with the square of the cells, or for
/// heights with their cube.
double smoothing_on(const Problem& problem, Spans spans, double smoothing, Spans from);

/// `departure` must be on the base's knots, or on some of them.
Bicubic added_to(Bicubic base, const Bicubic& departure);

/// Whether a score is lower by more than the tolerance of the two searches for a smoothing.
bool is_clearly_better(const Model& model, const Model& other);

/// Gives the model its residual field, if it has none, and the exact residual sum from that.
const ResidualField& measure_residuals(const Problem& problem, Model& model);

}  // namespace sagfit::detail
