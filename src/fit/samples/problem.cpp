#include "fit/samples/problem.hpp"

#include <cstdint>
#include <utility>

#include "fit/samples/sampling.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Enough to meet nearly every line of the largest camera frame.
constexpr size_t kLargestSubset = 16384;

// Of a position in the unit square, so that neither the unit nor a shift changes it.
std::uint32_t position_hash(double u, double v) {
  // The odd scale keeps a grid's lines off the steps of the rounding. The mixer is SplitMix64's.
  const auto rounded = [](double t) { return static_cast<std::uint32_t>(t * 16777213 + 0.37); };
  std::uint64_t bits = std::uint64_t{rounded(u)} << 32 | rounded(v);
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  return ((bits ^ (bits >> 27)) * 0x94d049bb133111eb) >> 32;
}

// The samples with the lowest hashes, the lowest first.
std::vector<size_t> hashed_subset(const SampleSet& samples, double share) {
  using Entry = std::pair<std::uint32_t, size_t>;
  const Domain box = samples.domain;
  const Binning along_x(box.x_min, box.x_max, 1), along_y(box.y_min, box.y_max, 1);
  const auto limit = static_cast<std::uint32_t>(std::min(share, 1.0) * UINT32_MAX);
  std::vector<std::vector<Entry>> parts(
      slice_count(samples.size(), kSamplesPerThread, samples.threads));
  for_each_slice(samples.size(), parts.size(), [&](size_t slice, size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i) {
      const double x = samples.slopes.x[i], y = samples.slopes.y[i];
      if (!box.contains(x, y)) continue;
      const std::uint32_t hash = position_hash(along_x.position(x), along_y.position(y));
      if (Sample s{}; hash <= limit && samples.read(i, s)) parts[slice].emplace_back(hash, i);
    }
  });
  std::vector<Entry> all;
  for (const std::vector<Entry>& part : parts) all.insert(all.end(), part.begin(), part.end());
  // Many repeats of few positions can all miss.
  if (all.empty() && share < 1) return hashed_subset(samples, 1);
  // The hashes are evenly spread, so a bucket sort leaves next to nothing to compare.
  const Binning buckets(0, limit + 1.0, all.size() + 1);
  std::vector<size_t> ends(all.size() + 2), indices(all.size());
  for (const Entry& entry : all) ++ends[buckets.bin(entry.first) + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<Entry> sorted(all.size());
  for (const Entry& entry : all) sorted[ends[buckets.bin(entry.first)]++] = entry;
  for (size_t k = 0, begin = 0; k <= all.size(); begin = ends[k++]) {
    if (ends[k] > begin + 1) std::ranges::sort(std::span(sorted).subspan(begin, ends[k] - begin));
  }
  std::ranges::transform(sorted, indices.begin(), &Entry::second);
  return indices;
}

// Rounded slopes look free of noise wherever they change by less than a step, and then many are
// equal.
double variance_of_steps(const SampleCopy& some) {
  std::vector<std::pair<double, double>> slopes;
  for (size_t i = 0; i < some.size(); ++i) slopes.emplace_back(some.dzdx[i], some.dzdy[i]);
  // If most are repeats, some of the first few are.
  constexpr std::ptrdiff_t kFirstFew = 400;
  const auto few = slopes.begin() + std::min(kFirstFew, std::ssize(slopes));
  std::sort(slopes.begin(), few);
  if (std::adjacent_find(slopes.begin(), few) == few) return 0;
  std::ranges::sort(slopes);
  slopes.erase(std::unique(slopes.begin(), slopes.end()), slopes.end());
  if (2 * slopes.size() > some.size() || slopes.size() <= 2 * kAdjacent) return 0;
  std::vector<double> gaps;
  for (size_t k = 1; k < slopes.size(); ++k) {
    const double along_x = slopes[k].first - slopes[k - 1].first;
    gaps.push_back(along_x > 0 ? along_x : slopes[k].second - slopes[k - 1].second);
  }
  // A cylinder's exact slopes repeat too, but not at whole steps.
  constexpr double kSinglePrecision = 2e-7;
  const double step = std::ranges::min(gaps),
               slack =
                   kSinglePrecision * std::max(largest_size(some.dzdx), largest_size(some.dzdy));
  const auto is_whole = [&](double gap) {
    return std::abs(std::remainder(gap, step)) <= slack * gap / step;
  };
  if (2 * std::ranges::count_if(gaps, is_whole) <= std::ssize(gaps)) return 0;
  return step * step / 12 * std::ranges::min(some.wx);
}

}  // namespace

Problem::Problem(const SampleSet& all, size_t usable_count)
    : samples(all),
      usable(usable_count),
      subset_(std::make_shared<std::vector<size_t>>(
          hashed_subset(all, kLargestSubset / static_cast<double>(usable)))) {
  const SampleCopy some = copy_usable(samples, *subset_);
  grid_ = map_pixels(samples, usable, some);
  samples.grid = grid_.get();
  neighbours_ = std::make_shared<Neighbours>(samples, usable);
  supported = supported_spans(some.points(), samples.domain, usable);
  for (size_t i = 0; i < some.size(); ++i)
    mean_square += some.at(i).squares() / static_cast<double>(2 * some.size());
  constexpr double kOfSolve = 1e-9;  // of the slopes: 0.01 nm on a lens
  rounding_variance = square(kOfSolve) * mean_square;
  // Heights repeat on every ring of a round part, with no rounding at all.
  if (!samples.holds_heights())
    rounding_variance = std::max(
        rounding_variance, variance_of_steps(copy_usable(samples, subset(kStatisticsSubset))));
}

std::span<const size_t> Problem::subset(size_t most) const {
  return std::span(*subset_).first(std::min(most, subset_->size()));
}

double Problem::spacing() const {
  return kSpansPerSample *
         std::sqrt(samples.domain.width() / supported.x * samples.domain.height() / supported.y);
}

Problem Problem::with_slopes(std::vector<double> dzdx, std::vector<double> dzdy) const {
  auto own = std::make_shared<const TwoColumns>(TwoColumns{std::move(dzdx), std::move(dzdy)});
  Problem other = with_slopes({{}, {}, own->front(), own->back()});
  other.own_slopes_ = std::move(own);
  return other;
}

Problem Problem::with_slopes(const Slopes& others) const {
  Problem other = *this;
  other.samples.slopes.dzdx = others.dzdx;
  other.samples.slopes.dzdy = others.dzdy;
  return other;
}

Problem Problem::reweighted(std::vector<double> wx, std::vector<double> wy) const {
  for (size_t i = 0; i < samples.slopes.wx.size(); ++i) wx[i] *= samples.slopes.wx[i];
  for (size_t i = 0; i < samples.slopes.wy.size(); ++i) wy[i] *= samples.slopes.wy[i];
  Problem other = *this;
  other.own_weights_ = std::make_shared<TwoColumns>(TwoColumns{std::move(wx), std::move(wy)});
  other.samples.slopes.wx = other.own_weights_->front();
  other.samples.slopes.wy = other.own_weights_->back();
  other.usable = survey(other.samples).usable;
  return other;
}

}  // namespace sagfit::detail
