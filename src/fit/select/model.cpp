#include "fit/select/model.hpp"

#include "fit/residuals/fine_detail.hpp"
#include "fit/select/smoothing_floor.hpp"
#include "linalg/dense/smoothing_search.hpp"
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
    constexpr double kResolved = 1e4 * kRounding;  // four digits are left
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

double penalty_if_needed(const Model& model, const PenalisedSystem& system,
                         std::span<const double> coefficients) {
  return model.spare_equations() < model.effective_parameters ? system.penalty(coefficients) : 0;
}

int most_trials(std::size_t coefficients) {
  constexpr std::size_t kSlow = 20000;  // a trial then takes a tenth of a second or more
  constexpr int kAmple = 12;            // cross the whole range, and converge
  constexpr int kFew = 4;               // enough from the start that coarser spans give
  return coefficients < kSlow ? kAmple : kFew;
}

}  // namespace

double Model::spare_equations() const {
  return static_cast<double>(totals.equations) - effective_parameters;
}

double Model::variance() const {
  constexpr double kFewestSpare = 1e-3;  // the count of an interpolating fit is only rounding
  return residual_sum / std::max(spare_equations(), kFewestSpare);
}

double Model::variance_for_heights() const {
  if (!residuals) return variance();
  const std::optional<NoiseSpectrum>& noise = residuals->correlated_noise();
  return std::max(variance(), noise ? noise->level_for_heights(effective_parameters) : 0);
}

// A fit that nearly interpolates leaves no residual, but it is no surer between its samples. The
// restricted likelihood's estimate holds then too, since it counts how rough the surface must be.
double Model::posterior_variance() const {
  const double beyond_quadratic = static_cast<double>(totals.equations) - Quadratics::kCount;
  if (beyond_quadratic < 1) return kNan;
  return std::max(has_spare_equations() ? variance_for_heights() : 0,
                  (residual_sum + penalty) / beyond_quadratic);
}

std::string fitting_stage(Spans spans) {
  return fmt::format("fitting {} x {} spans", spans.x, spans.y);
}

SolvedModel solve_model(NormalEquations equations, const SmoothingChoice& choice,
                        const SolveSetting& setting) {
  const auto system =
      std::make_shared<PenalisedSystem>(std::move(equations), setting.has_islands, setting.threads);
  const std::vector<double>& rhs = system->equations().rhs;
  Model model{.spline = {system->basis(), {}},
              .totals = system->equations().totals,
              .quadratic_energy = system->quadratic_energy(rhs),
              .smoothed_noise = choice.noise,
              .least_weight = choice.least_weight};
  SpanTrial record{.spans = model.spans(), .stop = "given"};
  ResidualSum residual(system->equations(),
                       setting.problem != nullptr ? &setting.problem->samples : nullptr);
  const auto watcher = [&](int iteration) {
    if (setting.progress)
      setting.progress(fmt::format("{}, iteration {}", fitting_stage(model.spans()), iteration));
  };
  const auto solve = [&](double smoothing) {
    system->set_smoothing(smoothing);
    model.smoothing = system->smoothing();
    model.spline.coefficients = system->solve(rhs, {model.totals.energy, watcher});
    model.effective_parameters = system->effective_parameters();
    model.residuals = nullptr;
    // A large fit is seldom tried twice, so its residuals may as well be measured now.
    model.residual_sum = is_large(model.spans()) && setting.problem != nullptr
                             ? probe(*setting.problem, model).sum_of_squares()
                             : residual.at(model.spline);
    record.smoothings.push_back({model.smoothing,
                                 std::sqrt(model.residual_sum / model.totals.weight),
                                 model.effective_parameters});
  };
  if (choice.fixed) {
    solve(*choice.fixed);
  } else if (choice.start_weight > 0 && choice.start_weight <= choice.least_weight) {
    solve(system->smoothing_of(choice.least_weight));
    record.stop = "floor";
  } else {
    // A factor of three changes the error by a few per cent, which is not worth a large solve.
    constexpr double kLargeTolerance = 1.1;
    const double most = most_smoothing(model.spans());
    SmoothingRange range{
        std::clamp(system->smoothing_of(choice.least_weight), system->least_smoothing(), most),
        choice.start_weight > 0 ? system->smoothing_of(choice.start_weight) : choice.start,
        most,
        static_cast<double>(model.totals.equations),
        Quadratics::kCount,
        most_trials(rhs.size()),
        choice.least_parameters};
    if (is_large(model.spans())) range.tolerance = kLargeTolerance;
    const auto evidence = [&](double smoothing) {
      solve(smoothing);
      return SmoothingEvidence{
          model.residual_sum, system->penalty(model.spline.coefficients),
          model.effective_parameters, system->least_smoothing(),
          choice.noise ? choice.noise->level_at_cut_off(model.effective_parameters) : 0};
    };
    record.stop = search_smoothing(range, evidence).stop;
  }
  model.penalty = penalty_if_needed(model, *system, model.spline.coefficients);
  record.score = information_score(model);
  model.search = {.trials = {std::move(record)}, .stop = "given"};
  return {std::move(model), system};
}

SolvedModel solve_model(const Problem& problem, NormalEquations equations, SmoothingChoice choice) {
  if (!choice.fixed)
    choice.least_weight =
        std::max(choice.least_weight, large_system_floor(problem, equations.basis.spans()));
  return solve_model(with_springs(std::move(equations), problem.free_axis), choice,
                     {problem.has_islands, problem.samples.threads,
                      choice.needs_exact_residual ? &problem : nullptr, problem.progress});
}

SolvedModel fit_on_spans(const Problem& problem, Spans spans, const SmoothingChoice& smoothing) {
  return solve_model(problem, assemble(problem.samples, spans), smoothing);
}

SampleCopy departure_from(const Bicubic& spline, const SampleSet& samples) {
  SampleCopy departure;
  for_each_residual(samples, spline, 0, samples.size(),
                    [&](std::size_t, const Sample& r) { departure.push_back(r); });
  return departure;
}

Bicubic added_to(Bicubic base, const Bicubic& departure) {
  add_scaled(base.coefficients, 1, refined(departure, base.basis).coefficients);
  return base;
}

Model solve_again(const SolvedModel& solved, const SampleSet& samples) {
  const PenalisedSystem& system = *solved.system;
  Model model = solved.model;
  model.residuals = nullptr;
  model.totals.energy = checked_totals(samples.slopes, samples.domain).energy;
  std::vector<double> rhs = right_hand_side(system.basis(), samples);
  model.quadratic_energy = system.quadratic_energy(rhs);
  if (solved.carry_base) {
    model.spline = solved.carry_base(samples);
    rhs = right_hand_side(system.basis(),
                          {departure_from(model.spline, samples).view(), samples.domain, 1});
  }
  Bicubic fitted{system.basis(), system.solve(rhs, {solved.carry_base ? 0 : model.totals.energy})};
  model.penalty = penalty_if_needed(model, system, fitted.coefficients);
  model.spline = solved.carry_base ? added_to(std::move(model.spline), fitted) : std::move(fitted);
  return model;
}

double information_score(const Model& model) {
  constexpr double kTinySum = 1e-300;   // keeps the logarithm of an exact fit finite
  constexpr double kFewestSpare = 0.1;  // the correction has a pole at one spare equation
  const auto equations = static_cast<double>(model.totals.equations);
  return equations * std::log(std::max(model.residual_sum, kTinySum)) +
         2 * model.effective_parameters * equations /
             std::max(model.spare_equations() - 1, kFewestSpare);
}

bool is_clearly_better(const Model& finer, const Model& coarser) {
  // On Akaike's scale, 2 is one parameter's worth. The share allows for the error of the probed
  // count of parameters.
  constexpr double kLeastGain = 2, kProbeError = 0.02;
  return information_score(coarser) - information_score(finer) >
         kLeastGain + kProbeError * finer.effective_parameters;
}

const ResidualField& probe(const Problem& problem, Model& model) {
  if (!model.residuals)
    model.residuals = std::make_shared<ResidualField>(problem, model.spline, model.totals,
                                                      model.effective_parameters, kProbeBins);
  return *model.residuals;
}

bool holds_surface(const Problem& problem, const Model& model) {
  return model.residuals->missed_detail().share > 0 ||
         fine_detail_share(problem.samples, problem.usable, model.spline) > 0;
}

Model with_residuals(Model model, const Problem& problem) {
  if (!model.residuals)
    model.residuals = std::make_shared<ResidualField>(problem, model.spline, model.totals,
                                                      model.effective_parameters);
  model.residual_sum = model.residuals->sum_of_squares();
  return model;
}

}  // namespace sagfit::detail
