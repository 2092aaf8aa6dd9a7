#include "fit/select/span_search.hpp"

#include <algorithm>

#include "fit/residuals/fine_detail.hpp"
#include "fit/samples/sampling.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

// The first rung: fewer spans than this save no time.
constexpr double kFirstSpans = 4;
// Up to here a fit takes milliseconds, so it is cheaper to try than to think about.
constexpr double kCheapCells = 32.0 * 32.0;
// Up to here a fit takes a tenth of a second.
constexpr double kQuickCells = 128.0 * 128.0;
// For each parameter of a base. It leaves the penalty something to do.
constexpr double kCellsPerParameter = 2;
// The finest bins in which residuals are probed: 16 MB for each thread.
constexpr std::size_t kProbeBins = std::size_t{512} * 512;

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

// Whether the residual, as a share of the slopes, is too small to be worth the next spans.
bool is_exact(const Model& model, Spans next, Removed removed) {
  constexpr double kRounding = 1e-10;     // what the smoothing's floor leaves
  constexpr double kUnnoticeable = 2e-7;  // by any instrument or machine
  return model.residual_sum <= square(cells(next) <= kQuickCells ? kRounding : kUnnoticeable) *
                                   std::max(model.totals.energy, removed.energy);
}

std::string fitting_stage(Spans spans) {
  return fmt::format("fitting {} x {} spans", spans.x, spans.y);
}

const ResidualField& probe(const Problem& problem, Model& model) {
  if (!model.residuals)
    model.residuals = std::make_shared<ResidualField>(problem, model.spline, model.totals,
                                                      model.effective_parameters, kProbeBins);
  return *model.residuals;
}

bool holds_surface(const Problem& problem, Model& model) {
  return probe(problem, model).missed_detail().share > 0 ||
         fine_detail_share(problem.samples, problem.usable, model.spline) > 0;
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
  if (model.effective_parameters >= first.effective_parameters || holds_surface(problem, model))
    return solved;
  model.search = followed_by(first.search, model.search);
  return std::move(*smooth);
}

class SpanSearch {
 public:
  SpanSearch(const Problem& problem, const ModelRequest& request, Removed removed)
      : problem_(problem), request_(request), removed_(removed) {
    Spans cap = limit_cells(problem.supported, request.most_cells);
    // Two levels are held at once.
    while (fit_bytes(cap) > memory_limit_bytes() / 2 && cells(cap) > square(kFirstSpans)) {
      cap = limit_cells(cap, cells(cap) / 2);
    }
    is_size_capped_ = cap != problem.supported;
    ladder_ = span_ladder(problem.samples.domain, cap);
    while (ladder_.size() > 1 && cells(ladder_[0]) < kCellsPerParameter * removed.parameters) {
      ladder_.erase(ladder_.begin());
    }
    share_moments();
  }

  SolvedModel run() {
    SolvedModel best = fit_level(ladder_[0], SmoothingChoice().start);
    search_.stop = climb(best);
    best.model.search = std::move(search_);
    return best;
  }

 private:
  // Replaces `best` by finer levels while they are better, and says why it stopped.
  const char* climb(SolvedModel& solved) {
    // On Akaike's scale, 2 is one parameter's worth and 4 is no clear difference. The share allows
    // for the error of the probed count of parameters.
    constexpr double kLeastGain = 2, kProbeError = 0.02, kTie = 4;
    constexpr double kClearFall = 0.5;  // of the variance: the spans, not noise, set the residual
    Model& best = solved.model;
    bool improved = true;
    bool fell = false;
    for (std::size_t level = 1; level < ladder_.size(); ++level) {
      const Spans next = ladder_[level];
      if (is_exact(best, next, removed_)) return "exact";
      if (request_.smoothing.value_or(0) > most_smoothing(next)) return "smoothing_limit";
      double start = fell ? best.smoothing : smoothing_on(next, best.smoothing, best.spans());
      if (!improved || is_worth_probing(next) || follows_noise(best, next)) {
        const Structure detail = probe(problem_, best).missed_detail();
        const double tried = cells(ladder_[level - 1]);
        const bool is_spent =
            detail.share == 0 || (!improved && static_cast<double>(detail.bins) < tried);
        if (is_spent && fine_detail_share(problem_.samples, problem_.usable, best.spline) == 0)
          return "no_detail_left";
        // Coming from heavy smoothing, the search could settle without ever seeing the detail.
        start = std::min(start, SmoothingChoice().start);
      }
      SolvedModel finer = fit_level(next, start);
      const double gain = search_.trials[search_.chosen].score - search_.trials.back().score;
      improved = gain > kLeastGain + kProbeError * finer.model.effective_parameters;
      fell = finer.model.variance() < kClearFall * best.variance();
      // A tie goes to the finer spans while they are cheap: the penalty, and so the uncertainty,
      // can then allow for detail that coarser spans would cut off.
      if (improved || (gain > -kTie && cells(next) <= kCheapCells)) {
        solved = std::move(finer);
        search_.chosen = level;
      }
    }
    if (is_exact(best, best.spans(), removed_)) return "exact";
    if (!is_size_capped_) return "sample_limit";
    return improved && probe(problem_, best).missed_detail().share > 0 ? "size_cap"
                                                                       : "no_detail_left";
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

  SolvedModel fit_level(Spans spans, double start) {
    request_.announce(fitting_stage(spans));
    const SampleSet& samples = problem_.samples;
    const bool is_shared =
        shared_ && shared_->grid.nx % spans.x == 0 && shared_->grid.ny % spans.y == 0;
    SolvedModel solved =
        solve_model(with_springs(is_shared ? assemble(*shared_, spans, samples.threads)
                                           : assemble(samples, spans),
                                 problem_.free_axis),
                    {request_.smoothing, start, removed_.parameters}, problem_.has_islands,
                    samples.threads, &samples);
    search_.trials.push_back(solved.model.search.trials.front());
    return solved;
  }

  const Problem& problem_;
  const ModelRequest& request_;
  Removed removed_;
  bool is_size_capped_ = false;
  std::vector<Spans> ladder_;
  std::optional<Moments> shared_;
  Search search_;
};

}  // namespace

SolvedModel fit_spline(const Problem& problem, const ModelRequest& request, Removed removed) {
  if (request.spans) request.announce(fitting_stage(*request.spans));
  if (request.spans && request.smoothing) {
    // Nothing is chosen, so the residual sum can wait for the final pass over the samples.
    return solve_model(with_springs(assemble(problem.samples, *request.spans), problem.free_axis),
                       {request.smoothing}, problem.has_islands, problem.samples.threads, nullptr);
  }
  SolvedModel solved = request.spans ? fit_on_spans(problem, *request.spans, {})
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
