#include "fit/tiles/tile_layout.hpp"

#include "fit/samples/labels.hpp"
#include "support/numbers.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

void widen(TileExtent& extent, const TileExtent& other) {
  extent.samples += other.samples;
  for (size_t k = 0; k < extent.low.size(); ++k) {
    extent.low[k] = std::min(extent.low[k], other.low[k]);
    extent.high[k] = std::max(extent.high[k], other.high[k]);
  }
}

bool overlap(const TileExtent& a, const TileExtent& b) {
  constexpr double kRounding = 1e-6;  // of a tile: one shared line of samples is an overlap
  for (size_t k = 0; k < a.low.size(); ++k) {
    if (std::max(a.low[k], b.low[k]) - std::min(a.high[k], b.high[k]) >
        kRounding * (a.high[k] - a.low[k]))
      return false;
  }
  return true;
}

}  // namespace

TileLayout::TileLayout(const SampleSet& samples, const Labels& labels)
    : of_sample(labels.of_sample) {
  constexpr size_t kMostTiles = 2000;  // the matrix of their tilts is dense, and then takes 130 MB
  names = checked_names(labels, samples.size(), "tiles", kMostTiles);
  extents.resize(size());
  std::vector parts(slice_count(samples.size(), kSamplesPerThread, samples.threads), extents);
  for_each_slice(samples.size(), parts.size(), [&](size_t slice, size_t begin, size_t end) {
    const SampleSet local = samples;
    for (size_t i = begin; i < end;) {
      const int tile = of_sample[i];
      TileExtent run;
      for (Sample s{}; i < end && of_sample[i] == tile; ++i) {
        if (!local.read(i, s)) continue;
        const std::array along{s.x, s.y, s.x + s.y, s.x - s.y};
        widen(run, {1, along, along});
      }
      widen(parts[slice][tile], run);
    }
  });
  for (const std::vector<TileExtent>& part : parts) {
    for (size_t k = 0; k < size(); ++k) widen(extents[k], part[k]);
  }
}

Vec2 TileLayout::typical_sides() const {
  std::vector<double> widths, heights;
  for (const TileExtent& extent : extents) {
    if (extent.samples == 0) continue;
    widths.push_back(extent.box().width());
    heights.push_back(extent.box().height());
  }
  return {median(widths), median(heights)};
}

std::string TileLayout::listing(std::span<const size_t> tiles) const {
  constexpr size_t kMostNamed = 8;
  std::string text = tiles.size() > 1 ? "tiles" : "tile";
  for (size_t k = 0; k < std::min(tiles.size(), kMostNamed); ++k)
    text += fmt::format("{} '{}'", k > 0 ? "," : "", names[tiles[k]]);
  return tiles.size() > kMostNamed ? fmt::format("{} and {} more", text, tiles.size() - kMostNamed)
                                   : text;
}

std::optional<Warning> TileLayout::warning() const {
  std::vector<size_t> largest, apart;
  std::vector<bool> is_taken(size());
  for (size_t seed = 0; seed < size(); ++seed) {
    if (is_taken[seed] || extents[seed].samples == 0) continue;
    std::vector<size_t> linked = {seed};
    is_taken[seed] = true;
    for (size_t next = 0; next < linked.size(); ++next) {
      for (size_t other = 0; other < size(); ++other) {
        if (is_taken[other] || extents[other].samples == 0 ||
            !overlap(extents[linked[next]], extents[other]))
          continue;
        is_taken[other] = true;
        linked.push_back(other);
      }
    }
    if (linked.size() > largest.size()) std::swap(linked, largest);
    apart.insert(apart.end(), linked.begin(), linked.end());
  }
  if (apart.empty()) return std::nullopt;
  std::ranges::sort(apart);
  return Warning{"tiles_apart",
                 fmt::format("no overlap links {} to the rest, so the tilt there was guessed by "
                             "smooth continuation; measure with more overlap, or check the offsets",
                             listing(apart))};
}

}  // namespace sagfit::detail
