#include "fit/base/based_fit.hpp"

#include "fit/base/carrier.hpp"
#include "fit/samples/sampling.hpp"

namespace sagfit::detail {
namespace {

bool divides(Spans coarse, Spans fine) {
  return fine.x % coarse.x == 0 && fine.y % coarse.y == 0;
}

// The departure stays on the draft's spans, unless the smoothing asks for more than that found.
// Otherwise they are halved as long as neither the samples nor the smoothing could tell.
Spans departure_spans(const Problem& problem, const Model& draft, Spans spans, double smoothing) {
  if (divides(draft.spans(), spans) &&
      smoothing >= 0.999 * smoothing_on(problem, spans, draft.smoothing, draft.spans()))
    return draft.spans();
  const Spans supported = problem.supported;
  Spans coarse = spans;
  while (coarse.x % 2 == 0 && coarse.y % 2 == 0) {
    const Spans half{coarse.x / 2, coarse.y / 2};
    const bool outnumbers_samples =
        half.x >= kBeyondSamples * supported.x && half.y >= kBeyondSamples * supported.y;
    const bool splits_lenslets =
        problem.samples.domain.width() / half.x < 1.5 * problem.samples.lenslet;
    // Fewer cells would leave pins and heights no room to act.
    const bool has_room = cells(half) >= kCheapCells / 4;
    if (!splits_lenslets &&
        !(has_room && (outnumbers_samples || smoothing_on(problem, half, smoothing, spans) >= 1)))
      break;
    coarse = half;
  }
  return coarse;
}

struct Carrier {
  Bicubic spline;
  bool is_capped = false;
};

// Doubles the draft's spans until they carry the base as well as the data know it.
Carrier carrier_for(const Problem& problem, const BaseChoice& base, const Model& draft,
                    const CarrierRequest& request) {
  constexpr double kOfNoise = 0.25;     // adds 3 % to the residual, and half of that to the heights
  constexpr double kNoticeable = 2e-7;  // of the size: 10 nm in 50 mm
  const double wanted = kOfNoise * std::sqrt(draft.variance() / draft.totals.mean_weight());
  const Outline& outline = base.setting->outline;
  const int most = std::max(
      1, static_cast<int>(std::lround(std::sqrt(request.most_cells / cells(draft.spans())))));
  for (int times = 1;;) {
    const Spans spans{times * draft.spans().x, times * draft.spans().y};
    Bicubic spline = carry(base.shape, outline, problem, spans);
    const CarryingError error = carrying_error(spline, base.shape, outline);
    double excess = std::min(std::max(error.slope, 2 * error.height / problem.spacing()) / wanted,
                             error.slope / request.slope_error);
    if (!(excess > 1)) return {std::move(spline)};
    if (times == most)
      return {std::move(spline), error.height > kNoticeable * longer_side(outline.box())};
    // The errors fall by 16 at most with each doubling, so hopeless levels can be passed over.
    do {
      times = std::min(2 * times, most);
      excess /= 16;
    } while (excess > 4 && times < most);
  }
}

// The smoothing is stated on the carrier's spans.
SolvedModel fit_departure(const Problem& departure, const Model& draft, Spans spans,
                          double smoothing, bool is_fixed) {
  const Spans coarse = departure_spans(departure, draft, spans, smoothing);
  const double own =
      std::min(smoothing_on(departure, coarse, smoothing, spans), most_smoothing(coarse));
  SolvedModel solved =
      fit_on_spans(departure, coarse, {is_fixed ? std::optional(own) : std::nullopt, own});
  // The floor itself means plain least squares.
  const auto restate = [&](double& value) {
    value = std::max(smoothing_on(departure, spans, value, coarse), 2 * kSmoothingFloor);
  };
  restate(solved.model.smoothing);
  SpanTrial& record = solved.model.trials.front();
  record.spans = spans;
  for (SmoothingTrial& trial : record.smoothings) restate(trial.smoothing);
  return solved;
}

// Turns the model of a departure into that of the whole surface.
void add_carrier(Model& model, Bicubic carrier, const BaseChoice& base) {
  model.departure = std::make_shared<Bicubic>(std::move(model.spline));
  model.spline = added_to(carrier, *model.departure);
  model.carrier = std::make_shared<Bicubic>(std::move(carrier));
  model.base = base.describe();
  model.variance_between = base.variance_between;
  model.carrying_error = [carrier = model.carrier, shape = base.shape](Vec2 p) {
    return carrier->height(p) - shape.at(p).z;
  };
}

void measure_energy(Model& model, const Problem& problem) {
  // One span holds the quadratics as well as any number do.
  const PenalisedSystem coarse(assemble(problem.samples, {1, 1}), false, 1);
  model.totals.energy = coarse.equations().totals.energy;
  model.quadratic_energy = coarse.quadratic_energy(coarse.equations().rhs);
}

}  // namespace

Draft::Draft(const Problem& problem, const std::optional<BaseChoice>& base, double most_cells)
    : departure(base ? departure_from(base->shape, problem) : problem),
      solved(fit_spline(
          departure, {.most_cells = most_cells,
                      .earlier = base ? std::span(base->trials) : std::span<const SpanTrial>()})) {
  measure_residuals(departure, solved.model);
}

SolvedModel fit_with_base(const Problem& problem, const BaseChoice& base, const Model& draft,
                          const SplineRequest& request, const CarrierRequest& carrying) {
  Carrier carrier = request.spans
                        ? Carrier{carry(base.shape, base.setting->outline, problem, *request.spans)}
                        : carrier_for(problem, base, draft, carrying);
  const Spans spans = carrier.spline.basis.spans();
  Problem departure = departure_from(carrier.spline, problem);
  const double parameters = departure.base_parameters = base.shape.form.parameters();
  departure.least_variance = draft.least_variance;
  double smoothing = request.smoothing.value_or(std::max(
      smoothing_on(departure, spans, draft.smoothing, draft.spans()), 2 * kSmoothingFloor));
  std::string stop = draft.trials[draft.chosen].stop;
  if (!request.smoothing && !divides(draft.spans(), spans)) {
    const Model found = fit_departure(departure, draft, spans, smoothing, false).model;
    smoothing = found.smoothing;
    stop = found.trials.front().stop;
  }
  SolvedModel solved = fit_departure(departure, draft, spans, smoothing, true);
  Model& model = solved.model;
  if (!request.smoothing) model.trials.front().stop = stop;
  if (!request.spans) model.follow(draft);
  if (carrier.is_capped) model.stop = SpanStop::size_cap;
  // The base adds all of its parameters to a stiff spline, and none to a supple one.
  model.effective_parameters += square(parameters) / (parameters + model.effective_parameters) *
                                model.spare_equations() /
                                static_cast<double>(model.totals.equations);
  add_carrier(model, std::move(carrier.spline), base);
  measure_energy(model, problem);
  return solved;
}

Model solve_again(const SolvedModel& solved, const std::optional<BaseChoice>& base,
                  const Problem& problem) {
  const PenalisedSystem& system = *solved.system;
  Model model = solved.model;
  model.residuals = nullptr;
  measure_energy(model, problem);
  const auto solve = [&](const Problem& slopes, double energy) {
    model.spline = {system.basis(),
                    system.solve(right_hand_side(system.basis(), slopes.samples), {energy})};
    if (model.nearly_interpolates()) model.penalty = system.penalty(model.spline.coefficients);
  };
  if (!base) {
    solve(problem, model.totals.energy);
    return model;
  }
  const BaseChoice own = base->refitted(problem);
  Bicubic carrier = carry(own.shape, own.setting->outline, problem, model.spans());
  solve(departure_from(carrier, problem), 0);
  add_carrier(model, std::move(carrier), own);
  return model;
}

}  // namespace sagfit::detail
