#include "fit/select/span_search.hpp"

#include "fit/samples/sampling.hpp"
#include "fit/select/fit_size.hpp"
#include "fit/select/pixel_spectrum.hpp"
#include "fit/select/windows.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

// The finest spans that are worth a trial. Beyond the samples, the penalty alone decides what lies
// between them. That needs a direct solve, so it tapers off as the samples grow to that solver's
// limit.
Spans finest_spans(const Problem& problem) {
  const Spans beyond = limit_cells(
      {kBeyondSamples * problem.supported.x, kBeyondSamples * problem.supported.y}, kQuickCells);
  const Spans finest = problem.pixels.value_or(
      cells(beyond) > cells(problem.supported) ? beyond : problem.supported);
  if (problem.samples.lenslet == 0) return finest;
  // A lenslet's row holds for spans that are no narrower than it is.
  const auto lenslets = [&](double length, int most) {
    return static_cast<int>(
        std::clamp<double>(std::round(length / problem.samples.lenslet), 1, most));
  };
  const Domain& domain = problem.samples.domain;
  return {lenslets(domain.width(), finest.x), lenslets(domain.height(), finest.y)};
}

// Doubles up to the cap, in powers of two with cells as square as those allow.
std::vector<Spans> span_ladder(const Domain& domain, Spans cap) {
  constexpr double kFirstSpans = 4;  // fewer save no time
  constexpr double kNearCap = 1.2;   // a level this close below the cap would only repeat it
  const double stretch = std::exp2(std::round(std::log2(domain.width() / domain.height())));
  std::vector<Spans> ladder;
  for (double longer = kFirstSpans; ladder.empty() || ladder.back() != cap; longer *= 2) {
    const auto along = [&](double shrink, int most) {
      const double count = std::max(1.0, longer * std::min(1.0, shrink));
      return kNearCap * count >= most ? most : static_cast<int>(count);
    };
    const Spans next{along(stretch, cap.x), along(1 / stretch, cap.y)};
    if (ladder.empty() || next != ladder.back()) ladder.push_back(next);
  }
  return ladder;
}

// The variance of a residual that is too small to be worth these spans.
double negligible_variance(const Problem& problem, Spans next) {
  return cells(next) <= kQuickCells ? problem.rounding_variance
                                    : square(kUnnoticeable) * problem.mean_square;
}

// With many samples, one pass over them serves all the coarse levels.
std::optional<Moments> shared_moments(const Problem& problem, std::span<const Spans> ladder) {
  constexpr double kLeastPerCell = 200;  // assembling from the cells must beat another pass
  const double most =
      std::min(4 * kCheapCells, static_cast<double>(problem.usable) / kLeastPerCell);
  const auto above = std::ranges::find_if(ladder, [&](Spans spans) { return cells(spans) > most; });
  if (above == ladder.begin() || problem.samples.lenslet > 0 || problem.samples.holds_heights())
    return std::nullopt;
  Moments moments({problem.samples.domain, static_cast<std::size_t>(above[-1].x),
                   static_cast<std::size_t>(above[-1].y)});
  moments.add(problem.samples.slopes, problem.samples.threads);
  return moments;
}

// The score takes a surface to be equally rough all over, and so charges too much for following a
// feature in one place. Finer spans that leave clearly less for noise show such a feature.
bool takes_up_missed_detail(const Model& finer, const Model& coarser) {
  constexpr double kClearlyLess = 0.7;  // where no gradient shows it, as when the samples alias it
  const ResidualField* left = coarser.residuals.get();
  if (left == nullptr || coarser.least_variance > 0) return false;
  const double chance = 3 / std::sqrt(finer.spare_equations());
  if (left->missed_detail.share > 0) return finer.variance() < (1 - chance) * coarser.variance();
  return left->has_noise && !left->correlated_noise &&
         finer.variance() < (kClearlyLess - chance) * coarser.variance();
}

Spans affordable(Spans spans, const Problem& problem, const SplineRequest& request) {
  Spans cap = limit_cells(spans, request.most_cells);
  // The samples and the level before take memory too.
  while (fit_bytes(cap, stencil_on(problem, cap)) > memory_limit_bytes() / 2 &&
         cells(cap) > kCheapCells)
    cap = limit_cells(cap, cells(cap) / 2);
  return cap;
}

// The simplest candidate, which every fit solves for on its way.
SpanTrial quadratic_trial(const Model& model) {
  const SampleTotals& totals = model.totals;
  const double left = totals.energy - model.quadratic_energy;
  const double count = static_cast<double>(totals.equations) - Quadratics::kCount;
  const double residual = std::max(left, model.residual_sum);
  return {{1, 1},
          count * (std::log(residual / count) + 1),
          {{most_smoothing({1, 1}), std::sqrt(residual / totals.weight), Quadratics::kCount}},
          name_of(SmoothingStop::ceiling)};
}

class SpanSearch {
 public:
  SpanSearch(const Problem& problem, const SplineRequest& request)
      : problem_(problem), request_(request) {
    const Spans finest = finest_spans(problem), cap = affordable(finest, problem, request);
    is_size_capped_ = cap != finest;
    ladder_ = span_ladder(problem.samples.domain, cap);
    // Beside a base, two cells for each of its parameters leave the penalty something to do, and
    // pins and heights need room to act.
    const double fewest =
        problem.base_parameters > 0 ? std::max(2 * problem.base_parameters, kCheapCells / 4) : 0;
    while (ladder_.size() > 1 && cells(ladder_[0]) < fewest) ladder_.erase(ladder_.begin());
    shared_ = shared_moments(problem, ladder_);
  }

  SolvedModel run() {
    SolvedModel best = fit_level({0, {}});
    std::size_t chosen = 0;
    for (Step step = next_step(best.model, 0, true); step.level > 0;) {
      SolvedModel finer = fit_level(step);
      const bool has_gained = is_clearly_better(finer.model, best.model) ||
                              takes_up_missed_detail(finer.model, best.model);
      // A tie goes to the finer spans while they are cheap: the penalty, and so the error bar, can
      // then allow for detail that coarser spans would cut off.
      if (has_gained || (cells(ladder_[step.level]) <= kCheapCells &&
                         !is_clearly_better(best.model, finer.model))) {
        best = std::move(finer);
        chosen = trials_.size() - 1;
      }
      step = next_step(best.model, step.level, has_gained);
    }
    best.model.trials = std::move(trials_);
    best.model.chosen = chosen;
    best.model.stop = stop_;
    return best;
  }

 private:
  // Level 0 ends the search.
  struct Step {
    std::size_t level;
    SmoothingChoice choice;
  };

  Step end(SpanStop reason) {
    stop_ = reason;
    return {};
  }

  bool is_allowed(Spans spans) const {
    return request_.smoothing.value_or(0) <= most_smoothing(spans);
  }

  // A ripple gains nothing until the spans reach it, so the residual is asked before giving up.
  Step next_step(Model& best, std::size_t tried, bool has_gained) {
    const Spans next = ladder_[std::min(tried + 1, ladder_.size() - 1)];
    if (best.variance() <= negligible_variance(problem_, next) && !best.nearly_interpolates())
      return end(SpanStop::exact);
    if (tried + 1 == ladder_.size()) return end(reason_at_top(best, has_gained));
    if (!is_allowed(next)) return end(SpanStop::smoothing_limit);
    // From a smoothing of 1, the penalty and not the spans is what limits the detail.
    has_gained = has_gained && (best.smoothing < 1 || request_.smoothing);
    Step plain{tried + 1, {.start = smoothing_on(problem_, next, best.smoothing, best.spans())}};

    if (has_gained && cells(next) < kCheapCells && cells(next) < cells(problem_.supported))
      return plain;

    const ResidualField& field = measure_residuals(problem_, best);
    const bool is_beyond_tried =
        static_cast<double>(field.missed_detail.bins) >= cells(ladder_[tried]);
    // Finer spans always gain on correlated noise.
    const bool is_promising = field.missed_detail.share > 0 ? has_gained || is_beyond_tried
                                                            : has_gained && !field.correlated_noise;
    if (!is_promising) return end(SpanStop::no_detail_left);
    // Coming from heavy smoothing, the search could settle without ever seeing the detail.
    if (field.missed_detail.share > 0)
      plain.choice.start = std::min(plain.choice.start, SmoothingChoice().start);
    if (cells(next) <= kCheapCells) return plain;
    if (const std::optional<Step> large = step_by_windows(tried, field)) return *large;
    return is_large(next) ? end(SpanStop::no_detail_left) : plain;
  }

  // The finest large spans that gain on windows, so that one large solve is enough.
  std::optional<Step> step_by_windows(std::size_t tried, const ResidualField& field) const {
    const auto first = std::find_if(ladder_.begin() + static_cast<std::ptrdiff_t>(tried) + 1,
                                    ladder_.end(), is_large);
    if (first == ladder_.end() || problem_.free_axis || field.missed_detail.share == 0)
      return std::nullopt;
    const Windows windows(problem_, *first, &field.map);
    for (auto spans = ladder_.end(); spans-- != first;) {
      if (!is_allowed(*spans)) continue;
      problem_.announce(fmt::format("trying {} x {} spans on small windows", spans->x, spans->y));
      const double weight = windows.weight_if_needed(*spans, negligible_variance(problem_, *spans));
      if (weight > 0)
        return Step{static_cast<std::size_t>(spans - ladder_.begin()), {.start_weight = weight}};
    }
    return std::nullopt;
  }

  SpanStop reason_at_top(Model& best, bool has_gained) const {
    if (!is_size_capped_)
      return cells(best.spans()) > cells(problem_.pixels.value_or(problem_.supported))
                 ? SpanStop::between_samples
                 : SpanStop::sample_limit;
    return has_gained && measure_residuals(problem_, best).missed_detail.share > 0
               ? SpanStop::size_cap
               : SpanStop::no_detail_left;
  }

  SolvedModel fit_level(Step step) {
    const Spans spans = ladder_[step.level];
    const SampleSet& samples = problem_.samples;
    const bool is_shared =
        shared_ && shared_->grid.nx % spans.x == 0 && shared_->grid.ny % spans.y == 0;
    step.choice.fixed = request_.smoothing;
    step.choice.is_compared = true;
    for (const SpanTrial& known : request_.earlier) {
      if (known.spans == spans) step.choice.start = known.smoothings.back().smoothing;
    }
    SolvedModel solved = solve_model(
        problem_, is_shared ? assemble(*shared_, spans, samples.threads) : assemble(samples, spans),
        step.choice);
    trials_.push_back(solved.model.trials.front());
    return solved;
  }

  const Problem& problem_;
  const SplineRequest& request_;
  bool is_size_capped_ = false;
  std::vector<Spans> ladder_;
  std::optional<Moments> shared_;
  std::vector<SpanTrial> trials_;
  SpanStop stop_ = SpanStop::given;
};

// The score cannot see the overshoot of one span a pixel, which is a gradient like any other.
SolvedModel with_pixel_floor(const Problem& problem, SolvedModel solved) {
  constexpr double kShortWaves =
      0.5;  // nine pixels: on longer ones the floor would harm the rim more
  Model& model = solved.model;
  if (model.spans() != problem.pixels || model.has_floor ||
      measure_residuals(problem, model).own_error.squared_wavenumber < kShortWaves)
    return solved;
  SolvedModel floored =
      fit_on_spans(problem, model.spans(), {.start = model.smoothing, .has_detail_at_pixel = true});
  floored.model.follow(model);
  return floored;
}

// Nothing unless the spectra of windows settle both the spans and about the smoothing.
std::optional<SolvedModel> fit_pixel_detail(const Problem& problem, const SplineRequest& request) {
  const std::optional<PixelDetail> detail =
      request.smoothing ? std::nullopt : find_pixel_detail(problem);
  if (!detail ||
      detail->spans != request.spans.value_or(affordable(detail->spans, problem, request)))
    return std::nullopt;
  SolvedModel solved = fit_on_spans(problem, detail->spans,
                                    {.start_weight = detail->weight, .has_detail_at_pixel = true});
  if (request.spans) return solved;
  Model& model = solved.model;
  model.trials.insert(model.trials.begin(), quadratic_trial(model));
  model.chosen = 1;
  model.stop = SpanStop::sample_limit;
  return solved;
}

SolvedModel fit_for_known_noise(const Problem& problem, const SplineRequest& request) {
  if (std::optional<SolvedModel> solved = fit_pixel_detail(problem, request))
    return std::move(*solved);
  if (!request.spans) return search_spans(problem, request);
  SmoothingChoice choice{request.smoothing};
  if (!request.smoothing && is_large(*request.spans) && !problem.free_axis)
    choice.start_weight = Windows(problem, *request.spans, nullptr).weight_on(*request.spans);
  return fit_on_spans(problem, *request.spans, choice);
}

}  // namespace

SolvedModel search_spans(const Problem& problem, const SplineRequest& request) {
  return SpanSearch(problem, request).run();
}

// The score takes correlated noise for surface. So if the curl shows such noise, the choice is made
// again against its true strength, and stands unless it leaves surface in the residual.
SolvedModel fit_spline(const Problem& problem, const SplineRequest& request) {
  SolvedModel solved = fit_for_known_noise(problem, request);
  if (request.smoothing) return solved;
  if (const auto& noise = measure_residuals(problem, solved.model).correlated_noise;
      noise && !is_large(solved.model.spans())) {
    Problem known = problem;
    known.least_variance = noise->level_for_heights(solved.model.effective_parameters);
    SolvedModel smooth = fit_for_known_noise(known, request);
    if (measure_residuals(known, smooth.model).missed_detail.share == 0) return smooth;
  }
  return with_pixel_floor(problem, std::move(solved));
}

}  // namespace sagfit::detail
