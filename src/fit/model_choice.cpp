#include "fit/model_choice.hpp"

#include "fit/base/carrier.hpp"
#include "fit/base/form_search.hpp"
#include "fit/room_for_heights.hpp"

namespace sagfit::detail {
namespace {

// Whether the request is for least squares alone. The floor may have been raised, and reported so.
bool is_plain(const Problem& problem, const SplineRequest& request) {
  const double smoothing = request.smoothing.value_or(kInfinity);
  if (smoothing <= kSmoothingFloor || problem.free_axis) return true;
  if (!request.spans || is_large(*request.spans) ||
      smoothing >= safe_smoothing(uniform_basis(problem.samples.domain, *request.spans)))
    return false;
  PenalisedSystem system(assemble(problem.samples, *request.spans), problem.has_islands,
                         problem.samples.threads);
  system.set_smoothing(0);
  return smoothing <= system.smoothing();
}

// Every model holds the quadratics, so only a failed computation can leave more than they do.
bool beats_quadratic(const Model& model) {
  constexpr double kRounding = 1e-10;  // of the energy, in that difference
  const double energy = model.totals.energy;
  return model.residual_sum <= 2 * (energy - model.quadratic_energy) + kRounding * energy;
}

class ModelChoice {
 public:
  ModelChoice(const Layout& layout, const ModelRequest& request)
      : layout_(layout),
        request_(request),
        given_(layout.problem),
        weighted_(given_),
        is_plain_(is_plain(given_, request.spline)) {
    if (request.may_have_base && !is_plain_)
      setting_ = base_setting(given_, layout.footprint.aperture(), request.nominal);
  }

  ChosenModel run() && {
    if (request_.is_robust) {
      reject_outliers();
    } else {
      base_ = find_base(given_);
    }
    SolvedModel solved =
        make_room_for_heights(layout_, request_.spline, fit_as_requested(),
                              [&](const SplineRequest& finer) { return fit_final(finer); });
    if (!beats_quadratic(solved.model)) {
      fail(
          "the fit on {} x {} spans misses the slopes by more than a quadratic does, so it is not "
          "to be trusted; "
          "try other spans or more smoothing",
          solved.model.spans().x, solved.model.spans().y);
    }
    return {given_,           weighted_,        std::move(robust_), std::move(uneven_noise_),
            std::move(base_), std::move(solved)};
  }

 private:
  std::optional<BaseChoice> find_base(const Problem& problem) const {
    if (!setting_) return std::nullopt;
    return request_.base_like ? base_like(*request_.base_like, problem, setting_)
                              : choose_base(problem, setting_);
  }

  Draft& draft() {
    if (!draft_) draft_.emplace(weighted_, base_, request_.spline.most_cells);
    return *draft_;
  }

  // Gross outliers would hide a base, so the spline alone finds those first. A base then leaves
  // less of its own error, which shows smaller ones.
  void reject_outliers() {
    RobustWeights robust(given_.samples.size());
    robust.settle(given_, request_.spline.most_cells);
    base_ = find_base(given_.reweighted(robust.factors, robust.factors));
    const std::size_t rejected = robust.rejected();
    if (base_) robust.settle(departure_from(base_->shape, given_), request_.spline.most_cells);
    given_ = weighted_ = given_.reweighted(robust.factors, robust.factors);
    if (base_) base_ = robust.rejected() == rejected ? base_->refitted(given_) : find_base(given_);
    robust_ = std::move(robust);
  }

  std::optional<LearntWeights> learn_from(const Problem& problem, const Model& model) const {
    return learn_weights(problem, model, request_.is_robust ? Tails::left_alone : request_.tails);
  }

  // A fit under even weights blurs the differences that are to be learnt, so it is done twice.
  void learn_noise() {
    for (int round = 0; round < 2; ++round) {
      std::optional<LearntWeights> learnt =
          learn_from(given_.with_slopes(draft().departure.samples.slopes), draft().solved.model);
      if (!learnt) return;
      draft_.reset();
      weighted_ = given_.reweighted(std::move(learnt->wx), std::move(learnt->wy));
      uneven_noise_ = std::move(learnt->summary);
      variance_factor_ = learnt->variance_factor;
      if (!base_) continue;
      // Other weights may call for another form, but a fit that reports no base has learnt from
      // none.
      const std::optional<BaseChoice> other =
          round == 0 && uneven_noise_->place_ratio > 1 ? find_base(weighted_) : std::nullopt;
      base_ = other ? *other : base_->refitted(weighted_);
    }
  }

  SolvedModel fit_final(const SplineRequest& spline) {
    const bool is_open = !spline.spans && !spline.smoothing;
    if (draft_ && (base_ || !is_open)) draft_->solved.system.reset();
    SolvedModel solved =
        base_ ? fit_with_base(weighted_, *base_, draft().solved.model, spline, request_.carrying)
        : is_open ? std::move(draft().solved)
                  : fit_spline(weighted_, spline);
    if (!base_) draft_.reset();
    solved.model.variance_factor = variance_factor_;
    weighted_.announce("checking the residuals");
    measure_residuals(weighted_, solved.model);
    return solved;
  }

  SolvedModel fit_as_requested() {
    const SplineRequest& spline = request_.spline;
    if (!is_plain_ && !request_.has_even_noise) {
      // Given spans need no draft unless there is something to learn from one.
      if (!base_ && spline.spans) {
        SolvedModel solved = fit_final(spline);
        if (!learn_from(given_, solved.model)) return solved;
      }
      learn_noise();
    }
    SolvedModel solved = fit_final(spline);
    if (!base_ || does_base_hold(*base_, solved)) return solved;
    base_.reset();
    draft_.reset();
    solved.system.reset();
    return fit_final(spline);
  }

  // A base was judged in closed form on some of the samples, but what is returned is the spline
  // that carries it, perhaps with a given smoothing.
  bool does_base_hold(const BaseChoice& base, const SolvedModel& solved) {
    const Model &model = solved.model, &drafted = draft().solved.model;
    const SplineRequest& spline = request_.spline;
    if (!beats_quadratic(model)) return false;
    // A series that runs wild at the rim can be carried with all its slopes and none of its
    // heights.
    constexpr double kSpacings =
        4;  // times a slope's error: the spline alone has its heights that well
    if (!spline.spans && model.stop == SpanStop::size_cap &&
        carrying_error(*model.carrier, base.shape, base.setting->outline).height >
            kSpacings * given_.spacing() * base.held_out_without)
      return false;
    if (!spline.smoothing) {
      const double allowed = 2 * std::max(base.held_out_without, request_.carrying.slope_error);
      return spline.spans || request_.base_like ||
             model.residual_sum <= square(allowed) * model.totals.weight;
    }
    // It must not bring back what a heavy smoothing is to take out.
    constexpr double kBaseAlone = 1.1;  // of its parameters: the spline then adds nothing
    if (!spline.spans && model.effective_parameters < kBaseAlone * base.shape.form.parameters())
      return false;
    // At the smoothing that was chosen with it, the score has judged it already.
    const double heaviness =
        model.smoothing / smoothing_on(given_, model.spans(), drafted.smoothing, drafted.spans());
    constexpr double kAlike = 2;  // changes the cut-off by under a fifth
    if (kAlike * heaviness >= 1 && (heaviness <= kAlike || !spline.spans)) return true;
    const double cost =
        drafted.variance() * cost_of(base.shape, static_cast<double>(model.totals.equations));
    // It can save no more than the penalty that it would have drawn.
    const double most_saved = solved.system->anchored().penalty_weight().weight *
                              Penalty(model.spline.basis).apply(model.carrier->coefficients);
    if (most_saved <= cost) return false;
    if (!spline.spans) return true;
    const Model plain = fit_on_spans(weighted_, *spline.spans, {spline.smoothing}).model;
    // Where rounding would decide, the base stays on every machine.
    constexpr double kRounding = 1e-13;  // of the energy
    return plain.residual_sum - model.residual_sum > cost - kRounding * model.totals.energy;
  }

  const Layout& layout_;
  const ModelRequest& request_;
  Problem given_, weighted_;
  bool is_plain_;
  std::shared_ptr<const BaseSetting> setting_;
  std::optional<BaseChoice> base_;
  std::optional<Draft> draft_;
  std::optional<RobustWeights> robust_;
  std::optional<UnevenNoise> uneven_noise_;
  double variance_factor_ = 1;
};

}  // namespace

ModelRequest model_request(const FitOptions& options) {
  return {.spline = {options.spans, options.smoothing},
          .is_robust = options.robust,
          .may_have_base = options.base,
          .has_even_noise = options.even_noise,
          .nominal = options.nominal};
}

ChosenModel choose_model(const Layout& layout, const ModelRequest& request) {
  return ModelChoice(layout, request).run();
}

}  // namespace sagfit::detail
