#include "fit/samples/sampling.hpp"

#include <algorithm>

#include "support/numbers.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// How much denser than average the samples are round a typical one of them: above 1 for round
// apertures and for clusters.
double crowding(std::span<const Vec2> points, const Domain& domain) {
  constexpr double kPerCell = 40;       // counts then vary by a sixth by chance
  constexpr double kLessChance = 0.95;  // takes off what chance adds to the typical cell
  constexpr double kMostCrowding = 64;  // keeps a tight cluster from asking for vast spans
  const auto count = static_cast<double>(points.size());
  const auto side = static_cast<size_t>(std::sqrt(count / kPerCell));
  if (side < 3) return 1;
  const Binning along_x(domain.x_min, domain.x_max, side);
  const Binning along_y(domain.y_min, domain.y_max, side);
  std::vector<double> counts(side * side);
  for (const Vec2 p : points) ++counts[along_y.bin(p.y) * side + along_x.bin(p.x)];
  std::sort(counts.begin(), counts.end());
  double passed = 0;
  const auto typical = std::find_if(counts.begin(), counts.end(), [&](double in_cell) {
    return (passed += in_cell) >= count / 2;
  });
  return std::clamp(kLessChance * *typical * static_cast<double>(counts.size()) / count, 1.0,
                    kMostCrowding);
}

// The number of distinct positions along an axis, if the samples lie on few lines.
double line_count(std::span<const Vec2> points, double Vec2::*axis, double low, double high) {
  constexpr size_t kBins = 4096;           // a subset of scattered samples fills most of them
  constexpr size_t kLeastBinsPerLine = 4;  // lines leave most bins between them empty
  const Binning binning(low, high, kBins);
  std::vector<bool> seen(kBins);
  size_t lines = 0;
  size_t first = kBins;
  size_t last = 0;
  for (const Vec2 p : points) {
    const size_t bin = binning.bin(p.*axis);
    lines += seen[bin] ? 0 : 1;
    seen[bin] = true;
    first = std::min(first, bin);
    last = std::max(last, bin);
  }
  const size_t extent = last - first + 1;
  if (kLeastBinsPerLine * lines > extent) return kInfinity;
  return static_cast<double>(lines * kBins) / static_cast<double>(extent);
}

}  // namespace

std::optional<Spans> pixel_spans(const Problem& problem) {
  constexpr double kLeastFill = 0.8;  // along each axis: a third of the pixels may be missing
  const SampleSet& samples = problem.samples;
  const Spans supported = problem.supported;
  constexpr size_t kFewest = 2000;  // on fewer samples, finer spans still cost next to nothing
  const PixelMap* grid = samples.grid;
  if (grid == nullptr || problem.usable <= kFewest) return std::nullopt;
  const Spans pixels{static_cast<int>(std::lround(samples.domain.width() / grid->x.pitch)),
                     static_cast<int>(std::lround(samples.domain.height() / grid->y.pitch))};
  const bool is_filled = square(kLeastFill * kSpansPerSample) * cells(pixels) < cells(supported);
  return is_filled && cells(pixels) > cells(supported) ? std::optional(pixels) : std::nullopt;
}

Spans supported_spans(std::span<const Vec2> points, const Domain& domain, size_t usable) {
  constexpr double kWide = 16;        // beyond this the data fall into too few cells of crowding()
  constexpr double kMostSpans = 1e6;  // far beyond memory, and still an int
  // In a domain much wider than the data, the spans must be as fine as on the data's own box.
  const Domain box = bounding_box(points);
  const double widening = domain.width() / box.width() * domain.height() / box.height();
  const bool is_wide = widening > kWide && std::isfinite(widening);
  const double total =
      static_cast<double>(usable) * (is_wide ? widening : crowding(points, domain));
  const double lines_x = line_count(points, &Vec2::x, domain.x_min, domain.x_max);
  const double lines_y = line_count(points, &Vec2::y, domain.y_min, domain.y_max);
  // Square cells, unless the lines along one axis are too few; the other then gets the rest.
  const auto along = [&](double own_lines, double other_lines, double stretch) {
    const double square = std::max(std::sqrt(total * stretch), 2.0);
    return std::min({own_lines, total / 2, std::max(square, total / other_lines)});
  };
  const double along_x = along(lines_x, lines_y, domain.width() / domain.height());
  const double along_y = along(lines_y, lines_x, domain.height() / domain.width());
  constexpr double kRoundUp = 0.01;  // a count of lines comes out a little under a whole number
  const auto spans = [&](double count) {
    return static_cast<int>(std::clamp(kSpansPerSample * count + kRoundUp, 1.0, kMostSpans));
  };
  // A densely sampled line gives both the height and the slope across it.
  const auto with_cross_slopes = [](double count, double other, double stretch) {
    return std::clamp(other * stretch / 2, count, 2 * count);
  };
  const double stretch = domain.width() / domain.height();
  return {spans(with_cross_slopes(along_x, along_y, stretch)),
          spans(with_cross_slopes(along_y, along_x, 1 / stretch))};
}

Spans limit_cells(Spans spans, double most) {
  const double scale = std::min(1.0, std::sqrt(most / spans.x / spans.y));
  const auto scaled = [&](int count) {
    constexpr double kRounding = 1e-6;  // keeps a whole number whole
    return std::max(1, static_cast<int>(count * scale + kRounding));
  };
  return {scaled(spans.x), scaled(spans.y)};
}

}  // namespace sagfit::detail
