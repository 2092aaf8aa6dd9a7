#include "fit/samples/pixel_map.hpp"

#include <atomic>
#include <bit>
#include <utility>

#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// A grid's places are nearly all repeats, which are far quicker to recognise than to sort.
void drop_most_repeats(std::vector<double>& places) {
  constexpr int kBits = 12;
  constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15;  // Fibonacci hashing
  std::vector<double> seen(size_t{1} << kBits, kNan);
  std::erase_if(places, [&](double place) {
    return std::exchange(seen[std::bit_cast<std::uint64_t>(place) * kGolden >> (64 - kBits)],
                         place) == place;
  });
}

// From some of the samples' coordinates along one axis, and the range that all must lie in.
std::optional<Lattice> find_lattice(std::vector<double> places, double low, double high) {
  constexpr double kSameLine = 1e-5;  // of the range: files give five digits or more
  constexpr double kOffLine = 0.1;    // of the pitch
  constexpr double kMostLines = 1e5;  // beyond any camera, and as many as five digits can tell
  const size_t count = places.size();
  drop_most_repeats(places);
  std::sort(places.begin(), places.end());
  const double range = places.back() - places.front();
  std::vector<double> gaps;
  for (size_t k = 1; k < places.size(); ++k) {
    if (places[k] - places[k - 1] > kSameLine * range) gaps.push_back(places[k] - places[k - 1]);
  }
  if (gaps.empty() || 2 * gaps.size() > count) return std::nullopt;
  const double typical = median(gaps);
  double steps = 0;
  for (const double gap : gaps) steps += std::round(gap / typical);
  const double pitch = range / steps;
  for (const double place : places) {
    if (std::abs(std::remainder(place - places.front(), pitch)) > kOffLine * pitch)
      return std::nullopt;
  }
  const double before = std::round((places.front() - low) / pitch);
  const double lines = before + 1 + std::round((high - places.front()) / pitch);
  if (lines > kMostLines) return std::nullopt;
  return Lattice{places.front() - (before + 0.5) * pitch, pitch, static_cast<size_t>(lines)};
}

// Enters each usable sample, and returns the furthest that one lies from its pixel's centre, in
// pixels.
double enter_samples(const SampleSet& samples, PixelMap& map) {
  std::vector<double> offsets(slice_count(samples.size(), kSamplesPerThread, samples.threads));
  for_each_slice(samples.size(), offsets.size(), [&](size_t slice, size_t begin, size_t end) {
    const SampleSet local = samples;
    const Binning along_x = map.x.binning(), along_y = map.y.binning();
    const size_t columns = map.x.lines;
    std::uint32_t* const pixels = map.samples.data();
    double furthest = 0;
    Sample s{};
    for (size_t i = begin; i < end; ++i) {
      if (!local.read(i, s)) continue;
      const size_t column = along_x.bin(s.x), row = along_y.bin(s.y);
      furthest = std::max(furthest,
                          std::max(std::abs(along_x.position(s.x) - 0.5 - static_cast<int>(column)),
                                   std::abs(along_y.position(s.y) - 0.5 - static_cast<int>(row))));
      std::atomic_ref(pixels[row * columns + column])
          .store(static_cast<std::uint32_t>(i), std::memory_order_relaxed);
    }
    offsets[slice] = furthest;
  });
  return std::ranges::max(offsets);
}

}  // namespace

std::shared_ptr<const PixelMap> map_pixels(const SampleSet& samples, size_t usable,
                                           const SampleCopy& some) {
  constexpr size_t kPixelsPerSample = 16;           // bounds the memory
  constexpr double kNear = 0.15, kRounding = 1e-9;  // of a pixel
  const Domain& domain = samples.domain;
  const auto x = find_lattice(some.x, domain.x_min, domain.x_max);
  const auto y = x ? find_lattice(some.y, domain.y_min, domain.y_max) : std::nullopt;
  if (!x || !y || x->lines * y->lines > std::min<size_t>(kPixelsPerSample * usable, INT32_MAX))
    return nullptr;
  auto map = std::make_shared<PixelMap>(PixelMap{*x, *y});
  reserve_large(map->samples, x->lines * y->lines);
  map->samples.assign(x->lines * y->lines, PixelMap::kEmpty);
  const double offset = enter_samples(samples, *map);
  map->is_one_to_one =
      offset < kNear &&
      std::ranges::count(map->samples, PixelMap::kEmpty) + usable == map->samples.size();
  const auto spans_domain = [&](const Lattice& lattice, double low, double high) {
    return std::abs(low - lattice.low - lattice.pitch / 2) +
               std::abs(lattice.high() - lattice.pitch / 2 - high) <
           kRounding * lattice.pitch;
  };
  map->is_at_knots = map->is_one_to_one && offset < kRounding &&
                     spans_domain(*x, domain.x_min, domain.x_max) &&
                     spans_domain(*y, domain.y_min, domain.y_max);
  return map;
}

}  // namespace sagfit::detail
