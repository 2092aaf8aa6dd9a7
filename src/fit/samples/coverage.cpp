#include "fit/samples/coverage.hpp"

#include <array>

#include "fit/samples/pixel_map.hpp"
#include "support/fail.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr std::uint8_t kOccupied = 1;
// Also within the hull of other samples, so later samples here need no work.
constexpr std::uint8_t kSurrounded = 3;

size_t pixel_count(size_t side, double stretch) {
  const auto even = static_cast<double>(side);
  constexpr double kMostStretch = 8;  // a thin strip still gets some rows of pixels
  return static_cast<size_t>(
      std::clamp(even * std::sqrt(stretch), even / kMostStretch, even * kMostStretch));
}

// A pixel of the coverage that holds a sample holds one at the rim of the data, or else a whole
// block of them. So the rim and one sample of each block mark as much as all do.
void add_grid_rows(const SampleSet& samples, size_t begin, size_t end, Coverage& coverage) {
  const PixelMap& grid = *samples.grid;
  const auto block = [](double side, size_t parts, double pitch) {
    return std::max<size_t>(2, static_cast<size_t>(side / static_cast<double>(parts) / pitch)) - 1;
  };
  const size_t block_x = block(samples.domain.width(), coverage.columns, grid.x.pitch);
  const size_t block_y = block(samples.domain.height(), coverage.rows, grid.y.pitch);
  const size_t columns = grid.x.lines;
  std::vector<double> x, y;
  std::vector<char> is_rim(columns, 1);
  for (size_t r = begin; r < end; ++r) {
    const std::uint32_t* own = grid.row(r).data();
    const auto take = [&](size_t c) {
      if (own[c] == PixelMap::kEmpty) return;
      x.push_back(samples.slopes.x[own[c]]);
      y.push_back(samples.slopes.y[own[c]]);
    };
    const bool is_border = r == 0 || r + 1 == grid.y.lines;
    const std::uint32_t *below = is_border ? own : own - columns,
                        *above = is_border ? own : own + columns;
    char* __restrict marks = is_rim.data();
    const auto is_empty = [](std::uint32_t sample) { return sample == PixelMap::kEmpty ? 1 : 0; };
    for (size_t c = 1; c + 1 < columns; ++c) {
      marks[c] =
          static_cast<char>((1 - is_empty(own[c])) & (is_empty(own[c - 1]) | is_empty(own[c + 1]) |
                                                      is_empty(below[c]) | is_empty(above[c])));
    }
    const std::string_view rim(marks, columns);
    for (size_t c = 0; c < columns; c = is_border ? c + 1 : rim.find('\1', c + 1)) take(c);
    for (size_t c = 0; r % block_y == 0 && c < columns; c += block_x) take(c);
  }
  coverage.add(x.data(), y.data(), x.size());
}

}  // namespace

Coverage::Coverage(const Domain& area, size_t side)
    : domain(area),
      columns(pixel_count(side, area.width() / area.height())),
      rows(pixel_count(side, area.height() / area.width())),
      pixels(columns * rows) {
  for (const double start : {kInfinity, -kInfinity, kInfinity, -kInfinity}) {
    extremes.insert(extremes.end(), kStrips, {start, start});
  }
}

bool Coverage::is_surrounded(size_t column, size_t row) const {
  if (column == 0 || row == 0 || column + 1 == columns || row + 1 == rows) return false;
  const size_t below = (row - 1) * columns + column;
  const size_t above = below + 2 * columns;
  return (pixels[below - 1] & pixels[below + 1] & pixels[above - 1] & pixels[above + 1]) != 0;
}

void Coverage::extend(size_t slot, Vec2 point) {
  Vec2& known = extremes[slot];
  const size_t side = slot / kStrips;
  const double gain = side < 2 ? point.y - known.y : point.x - known.x;
  if (side % 2 == 0 ? gain < 0 : gain > 0) known = point;
}

void Coverage::add(const double* x, const double* y, size_t count) {
  const Binning along_x(domain.x_min, domain.x_max, columns);
  const Binning along_y(domain.y_min, domain.y_max, rows);
  const Binning strips_x(domain.x_min, domain.x_max, kStrips);
  const Binning strips_y(domain.y_min, domain.y_max, kStrips);
  constexpr size_t kBlock = 256;
  std::array<int, kBlock> places;
  const auto stride = static_cast<int>(columns);
  const auto last_row = static_cast<int>(rows - 1);
  const auto locate = [&](size_t start) {
    const size_t size = std::min(kBlock, count - start);
    for (size_t n = 0; n < size; ++n) {
      places[n] = std::min(static_cast<int>(along_y.position(y[start + n])), last_row) * stride +
                  std::min(static_cast<int>(along_x.position(x[start + n])), stride - 1);
    }
    return size;
  };
  std::uint8_t* const raster = pixels.data();
  // Marking first spares the slow steps below for all but the samples at the rim.
  constexpr size_t kMarksPerPixel = 6;  // random samples then miss one pixel in 400
  if (count > pixels.size()) {
    for (size_t start = 0; start < std::min(count, kMarksPerPixel * pixels.size());
         start += kBlock) {
      for (const int place : std::span(places).first(locate(start))) raster[place] |= kOccupied;
    }
    for (size_t row = 0; row < rows; ++row) {
      for (size_t column = 0; column < columns; ++column) {
        std::uint8_t& pixel = raster[row * columns + column];
        if (pixel == kOccupied && is_surrounded(column, row)) pixel = kSurrounded;
      }
    }
  }
  for (size_t start = 0; start < count; start += kBlock) {
    const size_t size = locate(start);
    for (size_t n = start; n < start + size; ++n) {
      std::uint8_t& pixel = raster[places[n - start]];
      if (pixel == kSurrounded) continue;
      pixel = is_surrounded(along_x.bin(x[n]), along_y.bin(y[n])) ? kSurrounded : kOccupied;
      if (pixel == kSurrounded) continue;
      const Vec2 point{x[n], y[n]};
      extend(strips_x.bin(point.x), point);
      extend(strips_x.bin(point.x) + kStrips, point);
      extend(strips_y.bin(point.y) + 2 * kStrips, point);
      extend(strips_y.bin(point.y) + 3 * kStrips, point);
    }
  }
}

bool Coverage::is_settled(const Domain& box) const {
  const Binning along_x(domain.x_min, domain.x_max, columns);
  const Binning along_y(domain.y_min, domain.y_max, rows);
  for (size_t row = along_y.bin(box.y_min); row <= along_y.bin(box.y_max); ++row) {
    for (size_t column = along_x.bin(box.x_min); column <= along_x.bin(box.x_max); ++column) {
      if (pixels[row * columns + column] != kSurrounded) return false;
    }
  }
  return true;
}

void Coverage::merge(const Coverage& other) {
  for (size_t i = 0; i < pixels.size(); ++i) pixels[i] |= other.pixels[i];
  for (size_t slot = 0; slot < extremes.size(); ++slot) extend(slot, other.extremes[slot]);
}

Coverage cover(const SampleSet& samples, size_t usable) {
  // Four pixels between samples, up to a raster that stays in the cache, or more for camera frames.
  constexpr double kLeastSide = 24, kUsualSide = 256, kFrameSide = 512;
  constexpr size_t kFrameSamples = 2000000;
  const double side = usable > kFrameSamples
                          ? kFrameSide
                          : std::min(4 * std::sqrt(usable) + kLeastSide, kUsualSide);
  std::vector<Coverage> parts(slice_count(samples.size(), kSamplesPerThread, samples.threads),
                              Coverage(samples.domain, static_cast<size_t>(side)));
  for_each_slice(samples.size(), parts.size(), [&](size_t slice, size_t begin, size_t end) {
    if (samples.grid != nullptr && samples.grid->is_at_knots) {
      const size_t rows = samples.grid->y.lines;
      add_grid_rows(samples, rows * slice / parts.size(), rows * (slice + 1) / parts.size(),
                    parts[slice]);
      return;
    }
    if (usable == samples.size()) {
      parts[slice].add(&samples.slopes.x[begin], &samples.slopes.y[begin], end - begin);
      return;
    }
    constexpr size_t kBlock = 512;
    std::array<double, kBlock> x, y;
    Sample s{};
    for (size_t i = begin; i < end;) {
      size_t count = 0;
      for (; i < end && count < kBlock; ++i) {
        if (!samples.read(i, s)) continue;
        x[count] = s.x;
        y[count++] = s.y;
      }
      parts[slice].add(x.data(), y.data(), count);
    }
  });
  for (size_t k = 1; k < parts.size(); ++k) parts[0].merge(parts[k]);
  return parts[0];
}

}  // namespace sagfit::detail
