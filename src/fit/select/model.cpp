#include "fit/select/model.hpp"

#include <array>

#include "fit/samples/sampling.hpp"
#include "surface/change_basis.hpp"

namespace sagfit::detail {
namespace {

// The residual sum is a quadratic in the coefficients, known from the normal equations. Expanded
// about zero it cancels on precise data, so it is then expanded about a measured value.
class ResidualSum {
 public:
  ResidualSum(const NormalEquations& equations, const SampleSet* samples)
      : equations_(equations), samples_(samples), at_origin_(equations.totals.energy) {}

  double at(const Bicubic& spline) {
    const RunMatrix& matrix = equations_.matrix;
    std::vector<double> step = spline.coefficients;
    add_scaled(step, -1, origin_);
    const double sum = at_origin_ - 2 * dot(step, descent_.empty() ? equations_.rhs : descent_) +
                       dot(step, matrix.multiply(step));
    const std::vector<double> diagonal = matrix.diagonal();
    double terms = at_origin_;
    for (std::size_t node = 0; node < step.size(); ++node)
      terms += diagonal[node] * square(step[node]);
    constexpr double kRounding = 1e-15;            // of the terms that cancel
    constexpr double kResolved = 1e7 * kRounding;  // a score multiplies its error by the count
    if (sum > kResolved * terms) return sum;
    if (samples_ == nullptr) return std::max(sum, kRounding * terms);
    origin_ = spline.coefficients;
    descent_ = equations_.rhs;
    matrix.add_product(origin_, -1, descent_);
    return at_origin_ = residual_sum(*samples_, spline);
  }

 private:
  const NormalEquations& equations_;
  const SampleSet* samples_;
  std::vector<double> origin_, descent_;  // empty while the origin is zero
  double at_origin_;
};

// A weight on the penalty that a chosen smoothing does not go below. Slopes at the knots make a
// spline overshoot short waves, by the fourth power of their wavenumber. The penalty shrinks them
// by that same power, and on one span a pixel this weight makes the two cancel. On other spans a
// far lower one keeps a large system quick to solve, at a cost below the spline's own error.
double least_weight(const Problem& problem, Spans spans) {
  constexpr double kOvershoot =
      1.0 / 288;  // 1/180 along an axis, and 5/8 of that over all directions
  constexpr double kLeastShrinking = 2e-4;  // a smoothing of about 0.01
  constexpr double kWellFilled = 4;         // samples a cell, which then leave no shape free
  const bool is_pixel = spans == problem.pixels && problem.samples.lenslet == 0;
  const double per_cell = static_cast<double>(problem.usable) / cells(spans);
  if (!is_pixel && per_cell >= kWellFilled && cells(spans) <= kFactoredCells) return 0;
  // The median, since a few very heavy samples must not smooth all the others.
  const SampleCopy some = copy_usable(problem.samples, problem.subset(kStatisticsSubset));
  std::vector<double> weights;
  for (std::size_t i = 0; i < some.size(); ++i)
    weights.push_back((some.wx[i] + some.wy[i]) / some.at(i).equations());
  const double along_x = problem.samples.domain.width() / spans.x;
  const double along_y = problem.samples.domain.height() / spans.y;
  return (is_pixel ? kOvershoot : kLeastShrinking * per_cell) * median(weights) *
         std::pow(std::min(along_x, along_y), 4) / (along_x * along_y);
}

// The fits of one set of equations, in search of their smoothing. Without a problem there are no
// samples to look at.
class SmoothingSearch {
 public:
  SmoothingSearch(NormalEquations equations, const Problem* problem, bool has_islands, int threads,
                  const Progress& progress, Method method)
      : problem_(problem),
        progress_(progress),
        system_(
            std::make_shared<PenalisedSystem>(std::move(equations), has_islands, threads, method)),
        residual_(system_->equations(), problem != nullptr ? &problem->samples : nullptr),
        model_{.spline = {system_->basis(), {}},
               .totals = system_->equations().totals,
               .quadratic_energy = system_->quadratic_energy(system_->equations().rhs),
               .least_variance = problem != nullptr ? problem->least_variance : 0} {}

  SolvedModel run(const SmoothingChoice& choice) && {
    if (choice.is_compared) system_->prepare_determinant();
    if (choice.fixed) solve(*choice.fixed, choice.is_compared);
    const SmoothingStop stop = choice.fixed ? SmoothingStop::given : search(choice);
    model_.score = score();
    model_.trials = {{model_.spans(), model_.score, std::move(tried_), name_of(stop)}};
    return {std::move(model_), system_};
  }

 private:
  SmoothingStop search(const SmoothingChoice& choice) {
    constexpr int kMostTrials = 12;  // cross the whole range, and converge
    // A factor of three changes the error by a few per cent, which is not worth a large solve.
    constexpr double kLargeTolerance = 1.1;
    const Spans spans = model_.spans();
    model_.has_floor = problem_ != nullptr && (is_large(spans) || choice.has_detail_at_pixel);
    const double floor =
        model_.has_floor ? system_->smoothing_of(least_weight(*problem_, spans)) : 0;
    const double start =
        choice.start_weight > 0 ? system_->smoothing_of(choice.start_weight) : choice.start;
    SmoothingRange range{std::clamp(floor, system_->least_smoothing(), most_smoothing(spans)),
                         start,
                         most_smoothing(spans),
                         static_cast<double>(model_.totals.equations),
                         Quadratics::kCount,
                         kMostTrials,
                         problem_ != nullptr ? problem_->base_parameters : 0};
    if (is_large(spans) || choice.start_weight > 0) range.tolerance = kLargeTolerance;
    if (choice.start_weight > 0 && start <= floor) {
      solve(range.least, choice.is_compared);
      return SmoothingStop::floor;
    }
    return search_smoothing(range,
                            [&](double smoothing) {
                              solve(smoothing, true);
                              return SmoothingEvidence{
                                  model_.residual_sum, model_.penalty, model_.effective_parameters,
                                  system_->least_smoothing(), model_.least_variance};
                            })
        .stop;
  }

  void solve(double smoothing, bool is_judged) {
    const Spans spans = model_.spans();
    const std::string stage = fmt::format("fitting {} x {} spans", spans.x, spans.y);
    const auto announce = [&](int iteration) {
      if (progress_) progress_(fmt::format("{}, iteration {}", stage, iteration));
    };
    if (progress_ && tried_.empty()) progress_(stage);
    system_->set_smoothing(smoothing);
    model_.smoothing = system_->smoothing();
    model_.spline.coefficients =
        system_->solve(system_->equations().rhs, {model_.totals.energy, announce});
    model_.effective_parameters = system_->effective_parameters();
    model_.residuals = nullptr;
    // A large fit is seldom tried twice, so its residuals may as well be measured now.
    if (problem_ != nullptr && system_->anchored().coarse_levels() != nullptr) {
      measure_residuals(*problem_, model_);
    } else {
      model_.residual_sum = residual_.at(model_.spline);
    }
    if (is_judged || !is_large(spans) || model_.nearly_interpolates())
      model_.penalty = system_->penalty(model_.spline.coefficients);
    tried_.push_back({model_.smoothing, std::sqrt(model_.residual_sum / model_.totals.weight),
                      model_.effective_parameters});
  }

  // The noise's variance takes its most likely value. Where there is no determinant, each
  // parameter costs 2, as it does in the limit of fine spans.
  double score() const {
    const double count = static_cast<double>(model_.totals.equations) - Quadratics::kCount;
    const double objective = model_.residual_sum + model_.penalty;
    const double variance = std::max({objective / std::max(count, 1.0), model_.least_variance,
                                      problem_ != nullptr ? problem_->rounding_variance : 0,
                                      std::numeric_limits<double>::min()});
    return count * std::log(variance) + objective / variance +
           system_->log_determinant_ratio().value_or(
               2 * (model_.effective_parameters - Quadratics::kCount));
  }

  const Problem* problem_;
  const Progress& progress_;
  std::shared_ptr<PenalisedSystem> system_;
  ResidualSum residual_;
  Model model_;
  std::vector<SmoothingTrial> tried_;
};

}  // namespace

const char* name_of(SpanStop stop) {
  static const std::array names = {"given",         "exact",           "no_detail_left",
                                   "sample_limit",  "smoothing_limit", "between_samples",
                                   "known_heights", "size_cap"};
  return names.at(static_cast<std::size_t>(stop));
}

double Model::spare_equations() const {
  return static_cast<double>(totals.equations) - effective_parameters;
}

double Model::variance() const {
  constexpr double kFewestSpare = 1e-3;  // the count of an interpolating fit is only rounding
  return residual_sum / std::max(spare_equations(), kFewestSpare);
}

double Model::variance_for_heights() const {
  const bool is_correlated = residuals && residuals->correlated_noise;
  return std::max(
      variance_factor * variance(),
      is_correlated ? residuals->correlated_noise->level_for_heights(effective_parameters) : 0);
}

// A fit that nearly interpolates leaves no residual, but it is no surer between its samples. The
// likelihood's estimate holds then too, since it counts how rough the surface must be.
double Model::posterior_variance() const {
  const double beyond_quadratic = static_cast<double>(totals.equations) - Quadratics::kCount;
  if (beyond_quadratic < 1) return kNan;
  // The longest waves are too few to be measured well, and a level that is too low costs more
  // coverage than one too high gains.
  constexpr double kCaution = 1.25;
  const double caution = residuals && residuals->correlated_noise ? kCaution : 1;
  return std::max(has_spare_equations() ? caution * variance_for_heights() : 0,
                  nearly_interpolates() ? (residual_sum + penalty) / beyond_quadratic : 0);
}

void Model::follow(const Model& earlier) {
  trials = {trials[chosen]};
  trials.insert(trials.begin(), earlier.trials.begin(), earlier.trials.end());
  chosen = trials.size() - 1;
  stop = earlier.stop;
}

SolvedModel solve_model(NormalEquations equations, const SmoothingChoice& choice, bool has_islands,
                        int threads, const Progress& progress) {
  return SmoothingSearch(std::move(equations), nullptr, has_islands, threads, progress,
                         Method::by_size)
      .run(choice);
}

SolvedModel solve_model(const Problem& problem, NormalEquations equations,
                        const SmoothingChoice& choice) {
  constexpr double kFirm = 0.2;  // just under the floor for detail at the pixel
  const bool is_firm = choice.fixed ? *choice.fixed >= kFirm : choice.has_detail_at_pixel;
  const Method method = is_firm && !choice.is_compared && equations.basis.spans() == problem.pixels
                            ? Method::multigrid_beyond_band
                            : Method::by_size;
  return SmoothingSearch(with_placeholder_rows(std::move(equations), problem.free_axis), &problem,
                         problem.has_islands, problem.samples.threads, problem.progress, method)
      .run(choice);
}

SolvedModel fit_on_spans(const Problem& problem, Spans spans, const SmoothingChoice& choice) {
  return solve_model(problem, assemble(problem.samples, spans), choice);
}

double smoothing_on(const Problem& problem, Spans spans, double smoothing, Spans from) {
  const double ratio = cells(spans) / cells(from);
  return smoothing * square(ratio) * (problem.samples.holds_heights() ? ratio : 1);
}

Bicubic added_to(Bicubic base, const Bicubic& departure) {
  add_scaled(base.coefficients, 1, refined(departure, base.basis).coefficients);
  return base;
}

bool is_clearly_better(const Model& model, const Model& other) {
  // A smoothing that is a fifth off costs about this for each parameter.
  constexpr double kSearchError = 0.01;
  return other.score - model.score > 2 + kSearchError * model.effective_parameters;
}

const ResidualField& measure_residuals(const Problem& problem, Model& model) {
  if (!model.residuals)
    model.residuals = std::make_shared<ResidualField>(problem, model.spline, model.totals,
                                                      model.effective_parameters);
  model.residual_sum = model.residuals->sum_of_squares;
  return *model.residuals;
}

}  // namespace sagfit::detail
