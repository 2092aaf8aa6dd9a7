#pragma once

#include <memory>
#include <optional>

#include "fit/residuals/residual_field.hpp"
#include "fit/solve/penalised_system.hpp"

namespace sagfit::detail {

/// A fit to the slopes alone. Its piston is arbitrary.
struct Model {
  Bicubic spline;
  SampleTotals totals;
  /// The part of the slopes' energy that the best quadratic explains.
  double quadratic_energy = 0;
  double smoothing = 0;
  double residual_sum = 0;
  double effective_parameters = 0;
  Search search{};
  /// Null until the residuals have been measured.
  std::shared_ptr<const ResidualField> residuals{};

  Spans spans() const { return spline.basis.spans(); }
  double spare_equations() const;
  /// The noise variance of a slope of weight 1.
  double variance() const;
  /// Whether refinement stopped at the size cap with detail still left.
  bool is_capped() const { return search.stop == "size_cap"; }
};

/// A model, and the system that gave it. That is far the larger, so it is dropped when it can be.
struct SolvedModel {
  Model model;
  std::shared_ptr<const PenalisedSystem> system;
};

struct SmoothingChoice {
  std::optional<double> fixed;
  /// Of the search, if none is fixed. Light, so that the first trial already sees detail.
  double start = 0.01;
};

/// With `samples`, a residual sum that the moments cannot resolve is taken from them instead.
SolvedModel solve_model(NormalEquations equations, SmoothingChoice choice, bool has_islands,
                        int threads, const SampleSet* samples);
SolvedModel fit_on_spans(const Problem& problem, Spans spans, SmoothingChoice smoothing);

/// The model with its residual field, and the exact residual sum from that.
Model with_residuals(Model model, const Problem& problem);

/// Throws if a fit on these spans is out of range or would not fit in memory.
void check_spans(Spans spans);
double fit_bytes(Spans spans);

}  // namespace sagfit::detail
