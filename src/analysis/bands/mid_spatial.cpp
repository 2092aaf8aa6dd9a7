#include "analysis/bands/mid_spatial.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <unsupported/Eigen/FFT>
#include <utility>

#include "analysis/bands/gaussian_filter.hpp"
#include "support/fail.hpp"
#include "support/memory.hpp"
#include "support/numbers.hpp"
#include "support/wide_vectors.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Complex = std::complex<double>;

// 1 in the middle of the part, and fading smoothly towards each of 16 lines that touch its outline.
class Taper {
 public:
  explicit Taper(const Figure& points) {
    for (size_t k = 0; k < slabs_.size(); ++k) {
      const double angle = std::numbers::pi * static_cast<double>(k) / kDirections;
      slabs_[k] = {{std::cos(angle), std::sin(angle)}, kInfinity, -kInfinity};
    }
    for (const FigurePoint& p : points) {
      for (Slab& slab : slabs_) {
        slab.low = std::min(slab.low, slab.along(p.x, p.y));
        slab.high = std::max(slab.high, slab.along(p.x, p.y));
      }
    }
    for (Slab& slab : slabs_) slab.per_fading = 1 / (kFading * (slab.high - slab.low));
  }

  SAGFIT_WIDE_VECTORS void along_row(std::span<const double> x, double y,
                                     std::span<double> weights) const {
    std::ranges::fill(weights, 1.0);
    for (const Slab slab : slabs_) {
      for (size_t i = 0; i < x.size(); ++i) {
        const double place = slab.along(x[i], y);
        const double depth = std::min(place - slab.low, slab.high - place);
        const double t = std::min(std::max(depth * slab.per_fading, 0.0), 1.0);
        weights[i] *= t * t * t * (10 - 15 * t + 6 * t * t);
      }
    }
  }

 private:
  static constexpr size_t kDirections = 8;
  static constexpr double kFading = 0.25;  // of the width: less leaks more, and more wastes data
  struct Slab {
    Vec2 normal;
    double low, high, per_fading = 0;
    double along(double x, double y) const { return normal.x * x + normal.y * y; }
  };
  std::array<Slab, kDirections> slabs_{};
};

// The next multiple of 4 with no prime factor above 5, which the transform is quick for.
size_t quick_length(size_t least) {
  for (size_t length = (least + 3) / 4 * 4;; length += 4) {
    size_t rest = length;
    for (const size_t prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return length;
  }
}

std::pair<size_t, size_t> nodes_within(const std::vector<double>& axis, double low, double high) {
  return {std::ranges::lower_bound(axis, low) - axis.begin(),
          std::ranges::upper_bound(axis, high) - axis.begin()};
}

double span_width(std::span<const double> knots) {
  return (knots.back() - knots.front()) / static_cast<double>(knots.size() - 7);
}

// Above this, the spectrum of a fit holds only the knots' echoes of its longer waves.
double highest_on_spans(const Part& part, double span) {
  constexpr double kOfKnots = 0.75;  // an echo below it has under a hundredth of its wave's power
  constexpr double kFewestWaves = 8;
  return part.result().summary.samples == 0
             ? kInfinity
             : std::max(kOfKnots / span, kFewestWaves / longer_side(part.box()));
}

}  // namespace

// A polynomial of degree n has waves down to pi D / n on a diameter D.
int form_degree(const Part& part, double longest) {
  constexpr double kClearance = 2;  // the high-pass filter leaves a sixth of such a wave
  const double diameter = std::sqrt(4 * part.area() / std::numbers::pi);
  return static_cast<int>(std::clamp<double>(std::numbers::pi * diameter / (kClearance * longest),
                                             1, kHighestFormDegree));
}

Surface band_of(const Part& part, HeightMap detail, double longest, double shortest, int degree) {
  if (degree > 0) remove_polynomial(detail, part.box(), degree);
  std::vector<double> smooth(detail.z.values.size());
  gaussian_mean(detail, shortest).evaluate_grid(detail.x, detail.y, {.z = smooth});
  for (size_t k = 0; k < smooth.size(); ++k) {
    if (!std::isnan(detail.z.values[k])) detail.z.values[k] = smooth[k];
  }
  gaussian_mean(detail, longest).evaluate_grid(detail.x, detail.y, {.z = detail.z.values});
  add_scaled(smooth, -1, detail.z.values);
  return interpolate_grid(detail.x, detail.y, smooth);
}

Spectrum spectrum_of(const Part& part, HeightMap detail) {
  // Such a polynomial takes little from three waves across the part.
  constexpr int kFormDegree = 8;
  constexpr size_t kFewestWaves = 3;
  remove_polynomial(detail, part.box(), kFormDegree);
  const Raster measured = detail.z;
  spread_into_holes(detail.z);  // the edge of a hole would else leak to all frequencies

  const Domain& box = part.box();
  const auto columns = nodes_within(detail.x, box.x_min, box.x_max);
  const auto lines = nodes_within(detail.y, box.y_min, box.y_max);
  const size_t left = columns.first, right = columns.second, bottom = lines.first,
               top = lines.second;
  // The rings need waves as closely spaced across a strip as along it, so it is padded to a square.
  const auto padded = [&](size_t count, double step) {
    constexpr double kMostNodes = 8192;
    return quick_length(
        std::max(count, static_cast<size_t>(std::min(longer_side(box) / step, kMostNodes))));
  };
  const size_t nx = padded(right - left, detail.step().x),
               ny = padded(top - bottom, detail.step().y), half = nx / 2 + 1;
  const Taper taper(part.points());
  constexpr size_t kLinesPerThread = 64;
  std::vector<Complex> rows = large_vector<Complex>(half * ny);
  std::vector<double> row_powers(top - bottom);
  for_each_slice(top - bottom, slice_count(ny, kLinesPerThread, 0),
                 [&](size_t, size_t begin, size_t end) {
                   Eigen::FFT<double> fft;
                   fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
                   std::vector<double> row(nx);
                   for (size_t k = begin; k < end; ++k) {
                     double power = 0;
                     taper.along_row(std::span(detail.x).subspan(left, right - left),
                                     detail.y[bottom + k], std::span(row).first(right - left));
                     for (size_t i = left, j = bottom + k; i < right; ++i) {
                       const double weight = row[i - left];
                       row[i - left] = weight * detail.z.at(i, j);
                       if (!std::isnan(measured.at(i, j))) power += square(weight);
                     }
                     row_powers[k] = power;
                     fft.fwd(&rows[k * half], row.data(), static_cast<Eigen::Index>(nx));
                   }
                 });
  const double window_power = std::reduce(row_powers.begin(), row_powers.end());
  for_each_slice(half, slice_count(half, kLinesPerThread, 0),
                 [&](size_t, size_t begin, size_t end) {
                   Eigen::FFT<double> fft;
                   std::vector<Complex> column(ny), transformed(ny);
                   for (size_t i = begin; i < end; ++i) {
                     for (size_t j = 0; j < ny; ++j) column[j] = rows[j * half + i];
                     fft.fwd(transformed.data(), column.data(), static_cast<Eigen::Index>(ny));
                     for (size_t j = 0; j < ny; ++j) rows[j * half + i] = transformed[j];
                   }
                 });

  const Vec2 step = detail.step();
  const double ring_width = 1 / longer_side(box);
  const Surface& surface = part.result().surface;
  const double highest = std::min(0.5 / std::max({sample_spacing(part.result()), step.x, step.y}),
                                  highest_on_spans(part, std::min(span_width(surface.knots_x()),
                                                                  span_width(surface.knots_y()))));
  std::vector<double> sums(static_cast<size_t>(highest / ring_width) + 1), counts(sums.size());
  const Vec2 per_wave{1 / (static_cast<double>(nx) * step.x * ring_width),
                      1 / (static_cast<double>(ny) * step.y * ring_width)};
  for (size_t j = 0; j < ny; ++j) {
    const double up = square(static_cast<double>(std::min(j, ny - j)) * per_wave.y);
    for (size_t i = 0; i < half; ++i) {
      const double twins = i == 0 ? 1 : 2;  // the other half of the plane mirrors this one
      const auto ring = static_cast<size_t>(
          std::lround(std::sqrt(square(static_cast<double>(i) * per_wave.x) + up)));
      if (ring >= sums.size()) break;
      sums[ring] += twins * std::norm(rows[j * half + i]);
      counts[ring] += twins;
    }
  }
  Spectrum spectrum;
  for (size_t ring = kFewestWaves; ring < sums.size() && window_power > 0; ++ring) {
    if (counts[ring] == 0) continue;
    spectrum.frequency.push_back(static_cast<double>(ring) * ring_width);
    spectrum.density.push_back(sums[ring] / counts[ring] * step.x * step.y / window_power);
  }
  return spectrum;
}

Spectrum spectrum_along(Axis axis, const Part& part, const HeightMap& detail) {
  constexpr size_t kFewestNodes = 8, kMostLines = 256;  // neighbouring lines tell the same
  const bool is_x = axis == Axis::x;
  const size_t nodes = is_x ? detail.z.nx : detail.z.ny, lines = detail.z.values.size() / nodes;
  const double step = is_x ? detail.step().x : detail.step().y;
  const size_t length = quick_length(nodes);
  std::vector<double> sums(length / 2 + 1), line;
  std::vector<Complex> waves;
  Eigen::FFT<double> fft;
  double window_power = 0;
  const auto add_stretch = [&] {
    const auto count = static_cast<double>(line.size());
    const auto place = [&](size_t k) { return (static_cast<double>(k) + 0.5) / count - 0.5; };
    double mean = 0, tilt = 0;
    for (size_t k = 0; k < line.size(); ++k) {
      mean += line[k] / count;
      tilt += 12 * place(k) * line[k] / count;
    }
    for (size_t k = 0; k < line.size(); ++k) {
      const double hann = square(std::cos(std::numbers::pi * place(k)));
      line[k] = hann * (line[k] - mean - tilt * place(k));
      window_power += square(hann);
    }
    line.resize(length);
    fft.fwd(waves, line);
    for (size_t k = 0; k < sums.size(); ++k) sums[k] += std::norm(waves[k]);
  };
  for (size_t j = 0; j < lines; j += 1 + lines / kMostLines) {
    for (size_t i = 0; i <= nodes; ++i) {
      const double z = i == nodes ? kNan : is_x ? detail.z.at(i, j) : detail.z.at(j, i);
      if (!std::isnan(z)) line.push_back(z);
      if (std::isnan(z) && line.size() >= kFewestNodes) add_stretch();
      if (std::isnan(z)) line.clear();
    }
  }
  // Traces have their samples much closer along them than the mean spacing says.
  const Surface& surface = part.result().surface;
  const double span = span_width(is_x ? surface.knots_x() : surface.knots_y());
  const double highest =
      std::min(0.5 / std::max(step, std::min(span, sample_spacing(part.result()))),
               highest_on_spans(part, span));
  Spectrum spectrum;
  for (size_t k = 0; k < sums.size() && window_power > 0; ++k) {
    const double frequency = static_cast<double>(k) / (static_cast<double>(length) * step);
    if (frequency > highest) break;
    if (k == 0) continue;
    // The window spreads the longest waves to the frequency 0, which a plot cannot show.
    spectrum.frequency.push_back(frequency);
    spectrum.density.push_back((2 * sums[k] + (k == 1 ? sums[0] : 0)) * step / window_power);
  }
  return spectrum;
}

}  // namespace sagfit::detail
