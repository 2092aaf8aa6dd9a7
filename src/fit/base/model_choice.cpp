// With a base, the surface is a carrier, which is the base as a bicubic, plus a penalised spline
// fitted to the slopes that the carrier leaves. So on any spans it is the least-squares spline,
// smoothed towards the carrier.
#include "fit/base/model_choice.hpp"

#include "fit/base/base_error.hpp"
#include "fit/base/carrier.hpp"
#include "fit/samples/sampling.hpp"

namespace sagfit::detail {
namespace {

// The departure is solved on halved spans as long as neither the samples nor the smoothing could
// tell the difference.
Spans departure_spans(Spans spans, std::optional<double> smoothing, Spans supported) {
  constexpr double kFewestCells = 16.0 * 16.0;  // leave pins and heights room to act
  Spans coarse = spans;
  while (coarse.x % 2 == 0 && coarse.y % 2 == 0) {
    const Spans half{coarse.x / 2, coarse.y / 2};
    const bool outnumbers_samples =
        half.x >= kBeyondSamples * supported.x && half.y >= kBeyondSamples * supported.y;
    const bool is_smoothed_over = smoothing_on(half, smoothing.value_or(0), spans) >= 1;
    if (cells(half) < kFewestCells || !(outnumbers_samples || is_smoothed_over)) break;
    coarse = half;
  }
  return coarse;
}

class BasedFit {
 public:
  BasedFit(const Problem& problem, const ModelRequest& request, BaseChoice base)
      : problem_(problem),
        request_(request),
        base_(std::move(base)),
        samples_(copy_usable(problem.samples)),
        removed_(removed_by(base_.shape, samples_)) {}

  SolvedModel run() {
    std::optional<Model> pilot;
    if (!request_.spans || !request_.smoothing) {
      const SampleCopy departure = departure_from(base_.shape, samples_);
      const Problem problem = with_slopes(problem_, departure);
      const ModelRequest open{.progress = request_.progress, .most_cells = request_.most_cells};
      pilot = refine_between_samples(problem, open, fit_spline(problem, open, removed_), removed_)
                  .model;
      noise_ = pilot->smoothed_noise;
    }
    const Bicubic carrier = pilot && !request_.spans ? finest_needed(*pilot)
                                                     : carrier_on(request_.spans.value_or(Spans{}));
    const Spans spans = carrier.basis.spans();
    const SampleCopy departure = departure_from(carrier, problem_.samples);
    const double start = pilot ? smoothing_on(spans, pilot->smoothing, pilot->spans()) : 0;
    SolvedModel solved = fit_departure(with_slopes(problem_, departure), spans, start);
    if (pilot && !request_.spans) {
      solved.model.search = followed_by(pilot->search, solved.model.search);
      if (is_capped_) solved.model.search.stop = "size_cap";
    }
    complete(solved, carrier);
    return solved;
  }

 private:
  Bicubic carrier_on(Spans spans) const {
    return carry(base_.shape, *base_.setting, problem_.samples.domain, spans);
  }

  // Doubles the departure's spans until they carry the base's slopes as well as the data know them.
  Bicubic finest_needed(const Model& pilot) {
    constexpr double kOfNoise = 0.25;     // adds 3 % to the residual
    constexpr double kNoticeable = 2e-7;  // of the size: 10 nm in 50 mm
    const double noise = std::sqrt(pilot.variance() / pilot.totals.mean_weight());
    const double wanted = std::max(kOfNoise * noise, request_.carried_slope_error);
    const Outline& outline = base_.setting->outline;
    // The last step goes to the cap, in whole blocks that the departure can halve.
    constexpr int kBlock = 32;
    const double stretch = std::sqrt(request_.most_carried_cells / cells(pilot.spans()));
    const auto most = [&](int count) {
      return std::max(count, static_cast<int>(std::lround(count * stretch / kBlock)) * kBlock);
    };
    const Spans cap{most(pilot.spans().x), most(pilot.spans().y)};
    for (Spans spans = pilot.spans();;) {
      Bicubic carrier = carrier_on(spans);
      const CarryingError error = carrying_error(carrier, base_.shape, outline);
      is_capped_ = error.slope > wanted && error.height > kNoticeable * longer_side(outline.box());
      if (error.slope <= wanted || spans == cap) return carrier;
      // The slope's error falls by 8 with each doubling, so hopeless levels can be passed over.
      constexpr double kFall = 8;
      double expected = error.slope;
      do {
        spans = {std::min(2 * spans.x, cap.x), std::min(2 * spans.y, cap.y)};
        expected /= kFall;
      } while (expected > kFall * wanted && spans != cap);
    }
  }

  // A chosen smoothing ends on the spans that it would get if it were given, so that it repeats.
  SolvedModel fit_departure(const Problem& departure, Spans spans, double start) const {
    const auto fit_at = [&](double smoothing, bool is_fixed) {
      const Spans coarse = departure_spans(spans, smoothing, problem_.supported);
      const double own = std::min(smoothing_on(coarse, smoothing, spans),
                                  is_fixed ? kInfinity : most_smoothing(coarse));
      SolvedModel solved = fit_on_spans(
          departure, coarse,
          {is_fixed ? std::optional(own) : std::nullopt, own, removed_.parameters, noise_});
      solved.model.smoothing = smoothing_on(spans, solved.model.smoothing, coarse);
      SpanTrial& record = solved.model.search.trials.front();
      record.spans = spans;
      for (SmoothingTrial& trial : record.smoothings)
        trial.smoothing = smoothing_on(spans, trial.smoothing, coarse);
      return solved;
    };
    if (request_.smoothing) return fit_at(*request_.smoothing, true);
    SolvedModel found = fit_at(start, false);
    // The floor itself means plain least squares.
    const double smoothing = std::max(found.model.smoothing, 2 * kSmoothingFloor);
    if (smoothing == found.model.smoothing &&
        departure_spans(spans, smoothing, problem_.supported) == found.model.spans())
      return found;
    SpanTrial record = found.model.search.trials.front();
    found = fit_at(smoothing, true);
    record.smoothings.push_back(found.model.search.trials.front().smoothings.front());
    found.model.search.trials = {std::move(record)};
    return found;
  }

  // Turns the model of the departure into that of the whole surface.
  void complete(SolvedModel& solved, const Bicubic& carrier) const {
    Model& model = solved.model;
    const PenalisedSystem& system = *solved.system;
    model.spline = added_to(carrier, model.spline);
    model.residuals = nullptr;  // they were of the usable samples alone
    model.totals.energy = removed_.energy;
    model.totals.skipped = problem_.samples.size() - samples_.size();
    model.quadratic_energy =
        system.quadratic_energy(right_hand_side(system.basis(), problem_.samples));
    // The base adds all of its parameters to a stiff spline, and none to a supple one.
    const double added =
        square(removed_.parameters) / (removed_.parameters + model.effective_parameters);
    model.effective_parameters +=
        added * model.spare_equations() / static_cast<double>(model.totals.equations);
    model.base = base_.summary;
    if (!base_.replicates.empty())
      model.base_error =
          std::make_shared<BaseError>(estimate_base_error(base_, carrier, system, samples_));
    solved.carry_base = [setting = base_.setting, form = base_.shape.form, pose = base_.shape.pose,
                         spans = model.spans()](const SampleSet& frame) {
      return carry(BaseRegression(base_subset(frame), setting).fit(form, pose), *setting,
                   frame.domain, spans);
    };
  }

  const Problem& problem_;
  const ModelRequest& request_;
  BaseChoice base_;
  SampleCopy samples_;
  Removed removed_;
  std::optional<NoiseSpectrum> noise_;
  bool is_capped_ = false;
};

}  // namespace

std::optional<SolvedModel> fit_with_base(const Problem& problem, const ModelRequest& request) {
  const bool is_plain = request.smoothing.value_or(1) <= kSmoothingFloor;
  if (!request.may_have_base || is_plain || problem.free_axis ||
      !may_need_base(problem, request.nominal || request.base_like))
    return std::nullopt;
  request.announce("looking for a base shape");
  std::optional<BaseChoice> base = choose_base(problem, request);
  if (!base) return std::nullopt;
  const double without = base->summary.held_out_rms_without;
  SolvedModel solved = BasedFit(problem, request, std::move(*base)).run();
  // The base was judged in closed form, but what is returned is the spline that carries it.
  const double left = residual_sum(problem.samples, solved.model.spline);
  const bool is_worse = without > 0 && !(left <= square(without) * solved.model.totals.weight);
  if (is_worse && !request.spans && !request.smoothing) return std::nullopt;
  return solved;
}

SolvedModel choose_model(const Problem& problem, const ModelRequest& request) {
  std::optional<SolvedModel> based = fit_with_base(problem, request);
  return based ? std::move(*based)
               : refine_between_samples(problem, request, fit_spline(problem, request));
}

}  // namespace sagfit::detail
