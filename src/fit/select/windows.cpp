#include "fit/select/windows.hpp"

#include "fit/samples/sampling.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// Across a window: a fit takes 2 ms, and knows its smoothing to about a fifth.
constexpr int kWindowSpans = 24;
// With the worst place they keep two or four threads busy.
constexpr size_t kTypicalWindows = 3;

// Whole cells of the spans round a point, as far as the domain allows.
Domain cells_round(Vec2 centre, const Domain& domain, Spans spans, int count) {
  const auto along = [&](double at, double low, double high, int total) {
    const double width = (high - low) / total;
    const int size = std::min(count, total);
    const double first =
        std::clamp<double>(std::round((at - low) / width - size / 2.0), 0, total - size);
    return std::pair(low + first * width, std::min(low + (first + size) * width, high));
  };
  const auto [x_min, x_max] = along(centre.x, domain.x_min, domain.x_max, spans.x);
  const auto [y_min, y_max] = along(centre.y, domain.y_min, domain.y_max, spans.y);
  return {x_min, x_max, y_min, y_max};
}

Vec2 worst_place(const ResidualMap& map, const Domain& domain) {
  const auto columns = static_cast<size_t>(map.columns);
  size_t worst = 0;
  double largest = 0;
  for (size_t bin = 0; bin < map.rms.size(); ++bin) {
    const double squares = map.samples[bin] * square(map.rms[bin]);
    if (!(squares > largest)) continue;
    largest = squares;
    worst = bin;
  }
  return {Binning(domain.x_min, domain.x_max, columns).centre(worst % columns),
          Binning(domain.y_min, domain.y_max, map.rms.size() / columns).centre(worst / columns)};
}

}  // namespace

struct Windows::Finding {
  double weight = 0;  // 0 if the window could not be fitted
  bool is_needed = false;
};

Windows::Windows(const Problem& problem, Spans coarsest, const ResidualMap* residuals)
    : problem_(problem) {
  const SampleSet& samples = problem.samples;
  for (const size_t i : problem.subset(kTypicalWindows))
    windows_.push_back({{samples.slopes.x[i], samples.slopes.y[i]}, 1.0 / kTypicalWindows});
  if (residuals != nullptr) windows_.push_back({worst_place(*residuals, samples.domain), 0});
  std::vector<Domain> boxes;
  for (const Window& window : windows_)
    boxes.push_back(cells_round(window.centre, samples.domain, coarsest, kWindowSpans + 2));
  const size_t slices = slice_count(samples.size(), kSamplesPerThread, samples.threads);
  std::vector<std::vector<size_t>> members(slices);
  for_each_slice(samples.size(), slices, [&](size_t slice, size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) {
      const Vec2 p{samples.slopes.x[i], samples.slopes.y[i]};
      if (std::ranges::any_of(boxes, [&](const Domain& box) { return box.contains(p.x, p.y); }))
        members[slice].push_back(i);
    }
  });
  Sample s{};
  for (const std::vector<size_t>& of_slice : members) {
    for (const size_t i : of_slice) {
      if (!samples.read(i, s)) continue;
      for (size_t k = 0; k < boxes.size(); ++k) {
        if (boxes[k].contains(s.x, s.y)) windows_[k].samples.push_back(s);
      }
    }
  }
}

Windows::Finding Windows::examine(const Window& window, Spans spans,
                                  std::optional<double> least_variance) const {
  constexpr size_t kFewestSamples = 100;  // for the residuals to show any structure
  const Domain box = cells_round(window.centre, problem_.samples.domain, spans, kWindowSpans);
  const SampleCopy inside = copy_usable({window.samples.view(), box, 1});
  if (inside.size() < kFewestSamples) return {};
  const Spans fine{std::min(kWindowSpans, spans.x), std::min(kWindowSpans, spans.y)};
  try {
    Problem part({inside.view(), box, 1, problem_.samples.lenslet}, inside.size());
    part.has_islands = problem_.has_islands;
    const SolvedModel solved = fit_on_spans(part, fine, {});
    Finding finding{solved.system->anchored().penalty_weight().weight};
    if (!least_variance) return finding;
    Model half = fit_on_spans(part, {(fine.x + 1) / 2, (fine.y + 1) / 2}, {}).model;
    const ResidualField& left = measure_residuals(part, half);
    finding.is_needed = half.variance() > *least_variance &&
                        is_clearly_better(solved.model, half) &&
                        (!left.correlated_noise || left.missed_detail.share > 0);
    return finding;
  } catch (const Error&) {
    return {};  // the window's samples lie on a line, say, though the others do not
  }
}

// The likelihood's weight is inverse to the mean roughness, so the inverses are averaged.
double Windows::pooled_weight(Spans spans, std::optional<double> least_variance) const {
  std::vector<Finding> findings(windows_.size());
  for_each_slice(windows_.size(), slice_count(windows_.size(), 1, problem_.samples.threads),
                 [&](size_t, size_t begin, size_t end) {
                   for (size_t k = begin; k < end; ++k)
                     findings[k] = examine(windows_[k], spans, least_variance);
                 });
  if (least_variance && std::ranges::none_of(findings, &Finding::is_needed)) return 0;
  double shares = 0, roughness = 0;
  for (size_t k = 0; k < findings.size(); ++k) {
    if (findings[k].weight == 0) continue;
    const double share = std::max(windows_[k].share, square(kWindowSpans) / cells(spans));
    shares += share;
    roughness += share / findings[k].weight;
  }
  return shares > 0 ? shares / roughness : 0;
}

double Windows::weight_on(Spans spans) const {
  return pooled_weight(spans, std::nullopt);
}

double Windows::weight_if_needed(Spans spans, double least_variance) const {
  return pooled_weight(spans, least_variance);
}

}  // namespace sagfit::detail
