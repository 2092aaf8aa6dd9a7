#include "fit/select/model_choice.hpp"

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
// The finest bins in which residuals are probed: 16 MB for each thread.
constexpr std::size_t kProbeBins = std::size_t{512} * 512;

double cells(Spans spans) {
  return static_cast<double>(spans.x) * spans.y;
}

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
bool is_exact(const Model& model, Spans next) {
  constexpr double kRounding = 1e-10;            // what the smoothing's floor leaves
  constexpr double kUnnoticeable = 2e-7;         // by any instrument or machine
  constexpr double kQuickCells = 128.0 * 128.0;  // a tenth of a second
  return model.residual_sum <=
         square(cells(next) <= kQuickCells ? kRounding : kUnnoticeable) * model.totals.energy;
}

std::string fitting_stage(Spans spans) {
  return fmt::format("fitting {} x {} spans", spans.x, spans.y);
}

class SpanSearch {
 public:
  SpanSearch(const Problem& problem, const ModelRequest& request)
      : problem_(problem), request_(request) {
    Spans cap = limit_cells(problem.supported, request.most_cells);
    // Two levels are held at once.
    while (fit_bytes(cap) > memory_limit_bytes() / 2 && cells(cap) > square(kFirstSpans)) {
      cap = limit_cells(cap, cells(cap) / 2);
    }
    is_size_capped_ = cap != problem.supported;
    ladder_ = span_ladder(problem.samples.domain, cap);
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
      if (is_exact(best, next)) return "exact";
      if (request_.smoothing.value_or(0) > most_smoothing(next)) return "smoothing_limit";
      // The same weight on the penalty is a smoothing that grows with the square of the cells.
      double start = best.smoothing * (fell ? 1 : square(cells(next) / cells(best.spans())));
      if (!improved || is_worth_probing(next)) {
        const Structure detail = probe(best);
        const double tried = cells(ladder_[level - 1]);
        const bool is_spent =
            detail.share == 0 || (!improved && static_cast<double>(detail.bins) < tried);
        if (is_spent && !has_fine_detail(problem_.samples, problem_.usable, best.spline)) {
          return "no_detail_left";
        }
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
    if (is_exact(best, best.spans())) return "exact";
    if (!is_size_capped_) return "sample_limit";
    return improved && probe(best).share > 0 ? "size_cap" : "no_detail_left";
  }

  // A pass over the samples is cheaper than a needless large factorisation, if its bins are fine
  // enough to see what the next spans would add.
  bool is_worth_probing(Spans next) const {
    return cells(next) > kCheapCells &&
           cells(next) <= std::min(cells(problem_.supported) / 4, double{kProbeBins});
  }

  Structure probe(Model& model) const {
    if (!model.residuals) {
      model.residuals =
          std::make_shared<ResidualField>(problem_, model.spline, model.totals, kProbeBins);
    }
    return model.residuals->missed_detail();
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
    SolvedModel solved = solve_model(
        is_shared ? assemble(*shared_, spans, samples.threads) : assemble(samples, spans),
        {request_.smoothing, start}, problem_.has_islands, samples.threads, &samples);
    search_.trials.push_back(solved.model.search.trials.front());
    return solved;
  }

  const Problem& problem_;
  const ModelRequest& request_;
  bool is_size_capped_ = false;
  std::vector<Spans> ladder_;
  std::optional<Moments> shared_;
  Search search_;
};

}  // namespace

SolvedModel choose_model(const Problem& problem, const ModelRequest& request) {
  if (!request.spans) return SpanSearch(problem, request).run();
  request.announce(fitting_stage(*request.spans));
  // If nothing is chosen, the residual sum can wait for the final pass over the samples.
  return solve_model(assemble(problem.samples, *request.spans), {request.smoothing},
                     problem.has_islands, problem.samples.threads,
                     request.smoothing ? nullptr : &problem.samples);
}

}  // namespace sagfit::detail
