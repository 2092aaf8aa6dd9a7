#include "fit/select/span_search.hpp"

#include <algorithm>

#include "fit/residuals/fine_detail.hpp"
#include "fit/samples/sampling.hpp"
#include "fit/select/fit_size.hpp"
#include "fit/select/smoothing_floor.hpp"
#include "fit/select/windows.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

// The first rung: fewer spans than this save no time.
constexpr double kFirstSpans = 4;
// Up to here a fit takes milliseconds, so it is cheaper to try than to think about.
constexpr double kCheapCells = 32.0 * 32.0;
// For each parameter of a base. It leaves the penalty something to do.
constexpr double kCellsPerParameter = 2;

// Doubles up to the cap, in powers of two with cells as square as those allow.
std::vector<Spans> span_ladder(const Domain& domain, Spans cap) {
  constexpr double kNearCap = 1.3;  // a rung this close below the cap would only repeat it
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

// The residual sum that is too small, as a share of the slopes, to be worth the next spans.
double negligible_residual(const Model& model, Spans next, Removed removed) {
  constexpr double kRounding = 1e-10;     // what the smoothing's floor leaves
  constexpr double kUnnoticeable = 2e-7;  // by any instrument or machine
  return square(cells(next) <= kQuickCells ? kRounding : kUnnoticeable) *
         std::max(model.totals.energy, removed.energy);
}

bool is_exact(const Model& model, Spans next, Removed removed) {
  return model.residual_sum <= negligible_residual(model, next, removed);
}

// The likelihood takes correlated noise for surface. So the model is chosen again against the
// noise's spectrum, from the smooth side, and kept unless it leaves surface in the residual.
SolvedModel smooth_over_noise(const Problem& problem, SolvedModel solved, Removed removed,
                              bool may_coarsen) {
  constexpr double kSmoothSide = 1e3;  // a sixth as many waves on each axis
  Model& first = solved.model;
  // Finer spans were needed for real detail, and a second search on them would be slow.
  if (cells(first.spans()) > kQuickCells) return solved;
  const std::optional<NoiseSpectrum> noise = probe(problem, first).correlated_noise();
  if (!noise) return solved;
  const auto fit_on = [&](Spans spans) {
    const double same = smoothing_on(spans, first.smoothing, first.spans());
    const double start = kSmoothSide * same * noise->plateau() / first.variance();
    return fit_on_spans(problem, spans, {std::nullopt, start, removed.parameters, noise});
  };
  std::optional<SolvedModel> smooth;
  while (may_coarsen) {
    const Model& fine = smooth ? smooth->model : first;
    const Spans half{(fine.spans().x + 1) / 2, (fine.spans().y + 1) / 2};
    if (cells(half) < std::max(square(kFirstSpans), kCellsPerParameter * removed.parameters)) break;
    SolvedModel coarse = fit_on(half);
    // Mallows's criterion, with the noise of the waves that the finer spans add.
    const double fewer = fine.effective_parameters - coarse.model.effective_parameters;
    if (coarse.model.residual_sum - fine.residual_sum >
        2 * fewer * noise->level_at_cut_off(coarse.model.effective_parameters))
      break;
    smooth = std::move(coarse);
  }
  if (!smooth) smooth = fit_on(first.spans());
  Model& model = smooth->model;
  if (model.effective_parameters >= first.effective_parameters) return solved;
  probe(problem, model);
  if (holds_surface(problem, model)) return solved;
  model.search = followed_by(first.search, model.search);
  return std::move(*smooth);
}

class SpanSearch {
 public:
  SpanSearch(const Problem& problem, const ModelRequest& request, Removed removed)
      : problem_(problem), request_(request), removed_(removed) {
    const Spans finest =
        problem.pixels && is_large(*problem.pixels) ? *problem.pixels : problem.supported;
    Spans cap = limit_cells(finest, request.most_cells);
    // The samples and the level before take memory too.
    while (fit_bytes(cap, stencil_on(problem, cap)) > memory_limit_bytes() / 2 &&
           cells(cap) > square(kFirstSpans)) {
      cap = limit_cells(cap, cells(cap) / 2);
    }
    is_size_capped_ = cap != finest;
    ladder_ = span_ladder(problem.samples.domain, cap);
    while (ladder_.size() > 1 && cells(ladder_[0]) < kCellsPerParameter * removed.parameters) {
      ladder_.erase(ladder_.begin());
    }
    share_moments();
  }

  SolvedModel run() {
    SolvedModel best = fit_level(ladder_[0], {});
    search_.stop = climb(best);
    best.model.search = std::move(search_);
    return best;
  }

 private:
  // Replaces `best` by finer levels while they are better, and says why it stopped.
  const char* climb(SolvedModel& solved) {
    constexpr double kTie = 4;          // no clear difference, on Akaike's scale
    constexpr double kClearFall = 0.5;  // of the variance: the spans, not noise, set the residual
    Model& best = solved.model;
    bool improved = true;
    double fall = 1;  // of the variance, in the last step
    for (std::size_t level = 1; level < ladder_.size(); ++level) {
      SmoothingChoice choice;
      const Spans next = ladder_[level];
      if (is_exact(best, next, removed_)) return "exact";
      if (request_.smoothing.value_or(0) > most_smoothing(next)) return "smoothing_limit";
      choice.start =
          fall < kClearFall ? best.smoothing : smoothing_on(next, best.smoothing, best.spans());
      if (!leaps_to_the_end(best, level, choice) &&
          (!improved || is_worth_probing(next) || follows_noise(best, next))) {
        const Structure detail = probe(problem_, best).missed_detail();
        const double tried = cells(ladder_[level - 1]);
        const bool is_spent =
            detail.share == 0 || (!improved && static_cast<double>(detail.bins) < tried);
        if (is_spent && fine_detail_share(problem_.samples, problem_.usable, best.spline) == 0)
          return "no_detail_left";
        // Coming from heavy smoothing, the search could settle without ever seeing the detail.
        choice.start = std::min(choice.start, SmoothingChoice().start);
        leap(best, level, choice);
      }
      if (level + 1 == ladder_.size()) try_pixels(fall, choice);
      SolvedModel finer = fit_level(ladder_[level], choice);
      const double gain = search_.trials[search_.chosen].score - search_.trials.back().score;
      improved = is_clearly_better(finer.model, best);
      fall = finer.model.variance() / best.variance();
      // A tie goes to the finer spans while they are cheap: the penalty, and so the uncertainty,
      // can then allow for detail that coarser spans would cut off.
      if (improved || (gain > -kTie && cells(ladder_[level]) <= kCheapCells)) {
        solved = std::move(finer);
        search_.chosen = search_.trials.size() - 1;
      }
    }
    if (is_exact(best, best.spans(), removed_)) return "exact";
    if (!is_size_capped_) return "sample_limit";
    return improved && probe(problem_, best).missed_detail().share > 0 ? "size_cap"
                                                                       : "no_detail_left";
  }

  // Goes straight to the finest large spans that the windows call for, with their smoothing.
  void leap(const Model& best, std::size_t& level, SmoothingChoice& choice) {
    const auto first_large = std::find_if(ladder_.begin(), ladder_.end(), is_large);
    if (first_large == ladder_.end() || problem_.free_axis) return;
    if (windows_) {
      if (is_large(ladder_[level])) choice.start_weight = windows_->weight_on(ladder_[level]);
      return;
    }
    windows_.emplace(problem_, *first_large, &best.residuals->map());
    for (std::size_t finer = ladder_.size(); finer-- > level && is_large(ladder_[finer]);) {
      if (!is_needed(*windows_, best, finer, choice)) continue;
      level = finer;
      return;
    }
  }

  // With detail at the pixel all over a camera frame, not even a pass over the residuals is needed.
  bool leaps_to_the_end(const Model& best, std::size_t& level, SmoothingChoice& choice) const {
    constexpr std::size_t kFrameSamples = 500000;  // that pass then takes longer than the windows
    const bool is_first_probe =
        cells(best.spans()) <= kCheapCells && cells(ladder_[level]) > kCheapCells;
    if (!is_first_probe || best.residuals || problem_.usable < kFrameSamples ||
        problem_.free_axis || !is_large(ladder_.back()) ||
        fine_detail_share(problem_.samples, problem_.usable, best.spline) == 0 ||
        !is_needed(Windows(problem_, ladder_.back(), nullptr), best, ladder_.size() - 1, choice))
      return false;
    level = ladder_.size() - 1;
    return true;
  }

  // If so, the choice gets the windows' smoothing.
  bool is_needed(const Windows& windows, const Model& best, std::size_t level,
                 SmoothingChoice& choice) const {
    const Spans spans = ladder_[level];
    if (request_.smoothing.value_or(0) > most_smoothing(spans)) return false;
    request_.announce(fmt::format("trying {} x {} spans on small windows", spans.x, spans.y));
    choice.start_weight =
        windows.weight_if_needed(spans, negligible_residual(best, spans, removed_) /
                                            static_cast<double>(best.totals.equations));
    return choice.start_weight > 0;
  }

  // A small grid ends on one span a pixel if it has detail near the pixel. Otherwise the residual
  // falls by 64 with each doubling, and fewer spans than pixels follow the surface better.
  void try_pixels(double fall, SmoothingChoice& choice) {
    constexpr double kSmoothFall = 1.0 / 20;
    if (!problem_.pixels || is_size_capped_ || fall < kSmoothFall) return;
    ladder_.back() = *problem_.pixels;
    choice.least_weight = pixel_floor(problem_, *problem_.pixels);
  }

  // A pass over the samples is cheaper than a needless large factorisation, if its bins are fine
  // enough to see what the next spans would add.
  bool is_worth_probing(Spans next) const {
    return cells(next) > kCheapCells &&
           cells(next) <= std::min(cells(problem_.supported) / 4, double{kProbeBins});
  }

  // Finer spans always seem better with correlated noise, so the score cannot be left to decide.
  bool follows_noise(Model& model, Spans next) const {
    return cells(next) > kCheapCells && probe(problem_, model).correlated_noise();
  }

  // With many samples, one pass over them serves all the coarse levels.
  void share_moments() {
    constexpr double kMostCells = 64.0 * 64.0;  // their moments then stay in the cache
    constexpr double kLeastPerCell = 200;       // assembling from the cells must beat another pass
    for (auto level = ladder_.rbegin(); level != ladder_.rend(); ++level) {
      if (cells(*level) >
          std::min(kMostCells, static_cast<double>(problem_.usable) / kLeastPerCell))
        continue;
      shared_.emplace(CellGrid{problem_.samples.domain, static_cast<std::size_t>(level->x),
                               static_cast<std::size_t>(level->y)});
      shared_->add(problem_.samples.slopes, problem_.samples.threads);
      return;
    }
  }

  SolvedModel fit_level(Spans spans, SmoothingChoice choice) {
    request_.announce(fitting_stage(spans));
    const SampleSet& samples = problem_.samples;
    const bool is_shared =
        shared_ && shared_->grid.nx % spans.x == 0 && shared_->grid.ny % spans.y == 0;
    choice.fixed = request_.smoothing;
    choice.least_parameters = removed_.parameters;
    SolvedModel solved = solve_model(
        problem_, is_shared ? assemble(*shared_, spans, samples.threads) : assemble(samples, spans),
        choice);
    search_.trials.push_back(solved.model.search.trials.front());
    return solved;
  }

  const Problem& problem_;
  const ModelRequest& request_;
  Removed removed_;
  bool is_size_capped_ = false;
  std::vector<Spans> ladder_;
  std::optional<Moments> shared_;
  std::optional<Windows> windows_;
  Search search_;
};

}  // namespace

SolvedModel fit_spline(const Problem& problem, const ModelRequest& request, Removed removed) {
  if (request.spans) request.announce(fitting_stage(*request.spans));
  if (request.spans && request.smoothing)
    return fit_on_spans(problem, *request.spans,
                        {.fixed = request.smoothing, .needs_exact_residual = false});
  SmoothingChoice choice;
  if (request.spans && is_large(*request.spans) && !problem.free_axis)
    choice.start_weight = Windows(problem, *request.spans, nullptr).weight_on(*request.spans);
  SolvedModel solved = request.spans ? fit_on_spans(problem, *request.spans, choice)
                                     : SpanSearch(problem, request, removed).run();
  if (request.smoothing) return solved;
  return smooth_over_noise(problem, std::move(solved), removed, !request.spans);
}

Search followed_by(Search search, const Search& later) {
  search.chosen = search.trials.size();
  search.trials.push_back(later.trials[later.chosen]);
  return search;
}

double smoothing_on(Spans spans, double smoothing, Spans from) {
  return smoothing * square(cells(spans) / cells(from));
}

SolvedModel refine_between_samples(const Problem& problem, const ModelRequest& request,
                                   SolvedModel solved, Removed removed) {
  constexpr std::size_t kFewSamples = 2000;  // the finer fit then takes a few tenths of a second
  constexpr double kSupple = 0.2;  // parameters an equation: five samples to the shortest wave
  const Model& coarse = solved.model;
  const Spans finer{kBeyondSamples * problem.supported.x, kBeyondSamples * problem.supported.y};
  constexpr double kBeyondBase = 1.5;  // the spline is held to the base's parameters in any case
  const bool is_supple =
      coarse.effective_parameters > std::max(kSupple * static_cast<double>(coarse.totals.equations),
                                             kBeyondBase * removed.parameters);
  if (request.spans || request.smoothing || problem.usable > kFewSamples || !is_supple ||
      coarse.smoothed_noise || coarse.search.stop == "exact" || cells(finer) > kQuickCells) {
    return solved;
  }
  request.announce(fitting_stage(finer));
  SolvedModel refined = fit_on_spans(
      problem, finer,
      {std::nullopt, smoothing_on(finer, coarse.smoothing, coarse.spans()), removed.parameters});
  refined.model.search = followed_by(coarse.search, refined.model.search);
  refined.model.search.stop = "between_samples";
  return refined;
}

}  // namespace sagfit::detail
