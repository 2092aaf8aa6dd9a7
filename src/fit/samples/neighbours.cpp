#include "fit/samples/neighbours.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

Lattice buckets_along(double low, double length, double across, size_t usable) {
  constexpr double kPerBucket = 4;  // 3 x 3 buckets then answer the usual query, for 8
  const double buckets = static_cast<double>(usable) / kPerBucket;
  const double count =
      std::floor(std::max(1.0, std::min(std::sqrt(buckets * length / across), buckets)));
  return {low, length / count, static_cast<size_t>(count)};
}

}  // namespace

Neighbours::Neighbours(const SampleSet& samples, size_t usable)
    : samples_(samples),
      grid_(samples.grid != nullptr && samples.grid->is_one_to_one ? samples.grid : nullptr),
      x_(grid_ != nullptr ? grid_->x
                          : buckets_along(samples.domain.x_min, samples.domain.width(),
                                          samples.domain.height(), usable)),
      y_(grid_ != nullptr ? grid_->y
                          : buckets_along(samples.domain.y_min, samples.domain.height(),
                                          samples.domain.width(), usable)),
      along_x_(x_.binning()),
      along_y_(y_.binning()) {}

// Infinite once that takes in all buckets.
double Neighbours::squared_radius(size_t reach) const {
  constexpr double kBeyondPixel = 0.7;  // their samples lie near the centres
  if (reach >= std::max(x_.lines, y_.lines)) return kInfinity;
  return square((static_cast<double>(reach) + (grid_ != nullptr ? kBeyondPixel : 0)) *
                std::min(x_.pitch, y_.pitch));
}

// A counting sort. The buckets are listed first, so that their memory can be fetched ahead.
void Neighbours::fill_buckets() const {
  constexpr size_t kLookAhead = 32;
  const size_t count = samples_.size();
  const auto unused = static_cast<std::uint32_t>(x_.lines * y_.lines);
  std::vector<std::uint32_t> buckets = large_vector<std::uint32_t>(count + 2 * kLookAhead);
  for_each_slice(count, slice_count(count, kSamplesPerThread, samples_.threads),
                 [&](size_t, size_t begin, size_t end) {
                   const SampleSet samples = samples_;
                   const Binning along_x = along_x_, along_y = along_y_;
                   const size_t columns = x_.lines;
                   Sample s{};
                   for (size_t i = begin; i < end; ++i)
                     buckets[i] = samples.read(i, s) ? along_y.bin(s.y) * columns + along_x.bin(s.x)
                                                     : unused;
                 });
  // starts_[b + 1] is where bucket b is filled, and so ends as the start of the next.
  starts_ = large_vector<std::uint32_t>(unused + size_t{3});
  for (size_t i = 0; i < count; ++i) {
    __builtin_prefetch(&starts_[buckets[i + kLookAhead] + 2], 1);
    ++starts_[buckets[i] + 2];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  members_ = large_vector<std::uint32_t>(count + 1);
  for (size_t i = 0; i < count; ++i) {
    __builtin_prefetch(&starts_[buckets[i + 2 * kLookAhead] + 1], 1);
    __builtin_prefetch(&members_[starts_[buckets[i + kLookAhead] + 1]], 1);
    members_[starts_[buckets[i] + 1]++] = static_cast<std::uint32_t>(i);
  }
}

// Those that lie nearer than the edge of the buckets within reach, with their squared distances.
void Neighbours::gather(size_t index, size_t reach, std::span<const double> weights,
                        Found& found) const {
  constexpr size_t kMostPerBucket = 400;  // bounds the work inside a dense cluster
  const Slopes& slopes = samples_.slopes;
  const double x = slopes.x[index], y = slopes.y[index];
  const size_t column = along_x_.bin(x), row = along_y_.bin(y);
  const size_t left = column - std::min(column, reach),
               right = std::min(x_.lines, column + reach + 1);
  const double limit = squared_radius(reach);
  const std::vector<std::uint32_t>& members = grid_ != nullptr ? grid_->samples : members_;
  const auto start_of = [&](size_t bucket) { return grid_ != nullptr ? bucket : starts_[bucket]; };
  size_t count = 0;
  for (size_t r = row - std::min(row, reach); r <= std::min(y_.lines - 1, row + reach); ++r) {
    const size_t begin = start_of(r * x_.lines + left), end = start_of(r * x_.lines + right);
    const size_t most = kMostPerBucket * (right - left);
    const size_t stride = end - begin < most ? 1 : 1 + (end - begin) / most;
    found.resize(std::max(found.size(), count + std::min(end - begin, most)));
    for (size_t k = begin; k < end; k += stride) {
      const size_t other = members[k];
      if (other == PixelMap::kEmpty) continue;
      found[count] = {square(slopes.x[other] - x) + square(slopes.y[other] - y), other};
      const bool counts = other != index && (weights.empty() || weights[other] != 0);
      count += counts && found[count].first <= limit ? 1 : 0;
    }
  }
  found.resize(count);
}

void Neighbours::find(size_t index, size_t count, std::span<const double> weights,
                      Found& found) const {
  constexpr double kTied = 1.001;  // the rounding of a grid's positions must not choose among them
  if (grid_ == nullptr) std::call_once(is_filled_, [this] { fill_buckets(); });
  for (size_t reach = 1;; reach *= 2) {
    gather(index, reach, weights, found);
    const double seen = squared_radius(reach);
    if (found.size() < count && seen < kInfinity) continue;
    const auto kept = std::min(std::ssize(found), static_cast<std::ptrdiff_t>(2 * count));
    std::nth_element(found.begin(), found.begin() + kept, found.end());
    found.resize(kept);
    std::sort(found.begin(), found.end());
    const double limit = found.size() < count ? kInfinity : kTied * found[count - 1].first;
    while (!found.empty() && found.back().first > limit) found.pop_back();
    if (limit <= seen) return;
  }
}

std::vector<size_t> Neighbours::nearest(size_t index, size_t count,
                                        std::span<const double> weights) const {
  Found found;
  find(index, count, weights, found);
  std::vector<size_t> indices(found.size());
  std::ranges::transform(found, indices.begin(), &Found::value_type::second);
  return indices;
}

const NeighbourGraph& Neighbours::graph(std::span<const size_t> centres) const {
  std::call_once(has_graph_, [&] {
    constexpr size_t kQueriesPerThread = 500;  // a fifth of a millisecond
    std::vector<NeighbourGraph> parts(
        slice_count(centres.size(), kQueriesPerThread, samples_.threads));
    for_each_slice(centres.size(), parts.size(), [&](size_t slice, size_t begin, size_t end) {
      NeighbourGraph& part = parts[slice];
      Found found;
      for (const size_t centre : centres.subspan(begin, end - begin)) {
        find(centre, kAdjacent, {}, found);
        part.members.push_back(centre);
        for (const auto& [distance, other] : found) part.members.push_back(other);
        part.ends.push_back(part.members.size());
      }
    });
    // Among few samples, each belongs to many neighbourhoods, and is listed once.
    const bool is_shared = samples_.size() < kAdjacent * centres.size();
    graph_.samples.resize(is_shared ? samples_.size() : 0);
    std::iota(graph_.samples.begin(), graph_.samples.end(), 0);
    for (const NeighbourGraph& part : parts) {
      for (const size_t end : part.ends) graph_.ends.push_back(graph_.members.size() + end);
      for (const size_t member : part.members) {
        graph_.members.push_back(is_shared ? member : graph_.samples.size());
        if (!is_shared) graph_.samples.push_back(member);
      }
    }
  });
  return graph_;
}

}  // namespace sagfit::detail
