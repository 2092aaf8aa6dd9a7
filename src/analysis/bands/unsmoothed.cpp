#include "analysis/bands/unsmoothed.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>
#include <utility>

#include "fit/layout.hpp"
#include "fit/residuals/kept_residuals.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

constexpr double kSeen = 2, kSurely = 3;  // standard deviations
constexpr double kAmpleBinsPerWave = 8;   // their means keep all but 3 % of it

SampleCopy residuals_within(const Part& part, const KeptResiduals& kept, double shortest_wave,
                            const Unsmoothed::Field& added) {
  const Domain domain = part.result().surface.domain();
  const double width = shortest_wave / kAmpleBinsPerWave;
  std::optional<SampleBins> bins;
  constexpr double kFewestBins = 32;  // across: fewer would leave little to tell the noise by
  if (width > 2 * std::max(sample_spacing(part.result()), kept.bin_width))
    bins.emplace(domain, std::min(width, std::sqrt(part.area()) / kFewestBins));
  SampleCopy inside;
  for (size_t k = 0; k < kept.size(); ++k) {
    Sample r = kept.at(k, domain);
    if (!part.contains(r.x, r.y)) continue;
    if (added) {
      const FigurePoint p = added(r.x, r.y);
      r.sx += p.dzdx;
      r.sy += p.dzdy;
    }
    if (std::isfinite(r.sx + r.sy)) bins ? bins->add(r) : inside.push_back(r);
  }
  if (bins) bins->for_each_mean([&](const Sample& mean) { inside.push_back(mean); });
  return inside;
}

// A smoothing takes most where the weights are low. So they only say which of some neighbours is
// better.
SampleCopy evenly_weighted(SampleCopy samples, const Domain& domain, Spans spans) {
  constexpr size_t kSpansPerBin = 3;
  const size_t columns = 1 + spans.x / kSpansPerBin, rows = 1 + spans.y / kSpansPerBin;
  const Binning across(domain.x_min, domain.x_max, columns), up(domain.y_min, domain.y_max, rows);
  const auto bin_of = [&](size_t k) {
    return up.bin(samples.y[k]) * columns + across.bin(samples.x[k]);
  };
  for (std::vector<double>* weights : {&samples.wx, &samples.wy}) {
    std::vector<double> largest(columns * rows);
    for (size_t k = 0; k < samples.size(); ++k)
      largest[bin_of(k)] = std::max(largest[bin_of(k)], (*weights)[k]);
    for (size_t k = 0; k < samples.size(); ++k)
      (*weights)[k] /= (*weights)[k] > 0 ? largest[bin_of(k)] : 1;
  }
  return samples;
}

// With values 0 within the part, and two nodes to a span.
HeightMap grid_for(const Part& part, const Surface& surface) {
  constexpr size_t kFewestSteps = 64;  // the part's outline then shows
  const auto axis = [&](std::span<const double> knots) {
    return linspace(knots.front(), knots.back(),
                    std::max(kFewestSteps, 2 * (knots.size() - 7)) + 1);
  };
  HeightMap map{axis(surface.knots_x()), axis(surface.knots_y()), {}};
  map.z = {map.x.size(), map.y.size()};
  for (const double y : map.y) {
    for (const double x : map.x) map.z.values.push_back(part.contains(x, y) ? 0 : kNan);
  }
  return map;
}

// The samples' domain, widened to the part so that the surface reaches all of it.
Domain domain_for(const Part& part, const SampleCopy& samples) {
  Domain box = part.box();
  for (size_t k = 0; k < samples.size(); ++k)
    box = {std::min(box.x_min, samples.x[k]), std::max(box.x_max, samples.x[k]),
           std::min(box.y_min, samples.y[k]), std::max(box.y_max, samples.y[k])};
  return box;
}

// Over that of normal noise. Noise that is uneven or has tails scatters as much more.
double excess_scatter(const SampleCopy& noise) {
  double second = 0, fourth = 0, count = 0;
  for (size_t k = 0; k < noise.size(); ++k) {
    const Sample s = noise.at(k);
    second += s.squares();
    fourth += square(s.wx * s.sx * s.sx) + square(s.wy * s.sy * s.sy);
    count += s.equations();
  }
  return second > 0 ? std::max(1.0, fourth * count / (3 * square(second))) : 1;
}

struct NoiseShare {
  double mean = 0, variance = 0;
  /// How much more it may be, and how much less, if the noise is not white.
  double more = 0, less = 0;
};

// Noise that is not white has another share, which its curl tells. But a curl can also be an error
// with no gradient beside it, such as an offset of each row, so the lesser share is taken out.
NoiseShare with_curl(const NoiseShare& white, double curl) {
  constexpr double kLeastScatter = 0.5;  // of white noise's: what is left lies in fewer waves
  const double variance = white.variance * square(std::max(kLeastScatter, curl / white.mean));
  if (curl < white.mean) return {curl, variance, curl};
  return {white.mean, variance, 2 * (curl - white.mean), std::min(curl - white.mean, white.mean)};
}

Estimate rms_less(const NoiseShare& noise, double measured, double fitted) {
  constexpr double kRestored = 0.15;  // the fine fit's own error, in what it restores
  const double excess = measured - noise.mean;
  // Ripple and noise also beat with each other. A single wave does so twice as much as a spread.
  const double beat = noise.mean > 0 ? 4 * std::max(excess, 0.0) / noise.mean : 0;
  const double floor = std::sqrt(noise.variance), reach = kSurely * floor * std::sqrt(1 + beat);
  const double value = excess > kSeen * floor ? std::sqrt(excess) : 0;
  const double above = std::sqrt(std::max(excess, 0.0) + reach + noise.less) - value,
               below = value - std::sqrt(std::max(excess - reach - noise.more, 0.0));
  return {value, std::max(above, below) + kRestored * std::max(value - std::sqrt(fitted), 0.0),
          std::sqrt(floor)};
}

}  // namespace

Unsmoothed::Powers powers_of(std::span<const FigurePoint> points) {
  double area = 0, z = 0, along_x = 0, along_y = 0;
  for (const FigurePoint& p : points) {
    area += p.area;
    z += p.area * square(p.z);
    along_x += p.area * square(p.dzdx);
    along_y += p.area * square(p.dzdy);
  }
  return {z / area, (along_x + along_y) / area, along_x / area, along_y / area};
}

Figure with_added(Figure points, const Surface& surface) {
  const Domain box = surface.domain();
  for (FigurePoint& p : points) {
    const SurfacePoint at =
        surface.at(std::clamp(p.x, box.x_min, box.x_max), std::clamp(p.y, box.y_min, box.y_max));
    p = {p.x, p.y, p.area, p.z + at.z, p.dzdx + at.dzdx, p.dzdy + at.dzdy};
  }
  return points;
}

std::optional<Unsmoothed> Unsmoothed::of(const Part& part, double shortest_wave,
                                         const Field& added) {
  constexpr size_t kFewestSamples = 50;  // fewer tell the noise to no better than a fifth
  // It passes a wave of three samples whole, and keeps the noise between samples in bounds.
  constexpr double kLightSmoothing = 0.02;
  const KeptResiduals* kept = part.result().kept_residuals.get();
  if (kept == nullptr || (shortest_wave > 0 && !kept->holds(shortest_wave))) return std::nullopt;
  SampleCopy residuals = residuals_within(part, *kept, shortest_wave, added);
  if (residuals.size() < kFewestSamples) return std::nullopt;
  FitOptions options{.smoothing = kLightSmoothing,
                     .domain = domain_for(part, residuals),
                     .base = false,
                     .lenslet = part.result().summary.lenslet,
                     .even_noise = true};
  try {
    constexpr double kSamplesPerSupportedSpan = 1.25;
    const Spans supported = lay_out(residuals.view(), options).problem.supported;
    options.spans = {static_cast<int>(std::lround(kSamplesPerSupportedSpan * supported.x)),
                     static_cast<int>(std::lround(kSamplesPerSupportedSpan * supported.y))};
    return Unsmoothed(part, std::move(residuals), options);
  } catch (const Error&) {
    return std::nullopt;  // these samples make a surface only with the heights that the fit had
  }
}

Unsmoothed::Unsmoothed(const Part& part, SampleCopy residuals, const FitOptions& options)
    : part_(&part),
      lenslet_(options.lenslet),
      noise_(std::move(residuals)),
      plan_(evenly_weighted(noise_, options.domain.value_or(Domain{}),
                            options.spans.value_or(Spans{}))
                .view(),
            options),
      correction_(fit(noise_)),
      noise_squares_(take_from(noise_, correction_)),
      grid_(grid_for(part, correction_)) {
  constexpr size_t kFewestPoints = 10000;  // their own scatter is then far below the noise's
  points_ = thinned(part.points(), std::max(kFewestPoints, 2 * noise_.size()));
  for (FigurePoint& p : points_) p = {p.x, p.y, p.area};
}

Surface Unsmoothed::fit(const SampleCopy& slopes) const {
  std::vector<double> coefficients(plan_.coefficient_count());
  plan_.coefficients(slopes.dzdx, slopes.dzdy, coefficients);
  const std::span<const double> x = plan_.knots_x(), y = plan_.knots_y();
  return {{x.begin(), x.end()}, {y.begin(), y.end()}, std::move(coefficients)};
}

double Unsmoothed::take_from(SampleCopy& slopes, const Surface& surface) const {
  double squares = 0;
  for_each_residual({slopes.view(), surface.domain(), 1, lenslet_}, spline_of(surface), 0,
                    slopes.size(), [&](size_t k, const Sample& r) {
                      slopes.dzdx[k] = r.sx;
                      slopes.dzdy[k] = r.sy;
                      squares += r.squares();
                    });
  return squares;
}

bool Unsmoothed::follows(double wavelength) const {
  constexpr size_t kDirections = 4;   // and then rings
  constexpr double kMostLost = 0.03;  // of the power: random points lose under a hundredth
  std::array<double, kDirections + 1> lost{};
  const Vec2 centre = part_->circle().centre;
  for_each_task(lost.size(), 0, [&](size_t n) {
    const auto slope = [&](double x, double y) {
      const double u = x - centre.x, v = y - centre.y;
      const double turn = n < kDirections ? std::numbers::pi * static_cast<double>(n) / kDirections
                                          : std::atan2(v, u);
      const double size =
          std::numbers::sqrt2 *
          std::sin(2 * std::numbers::pi * (u * std::cos(turn) + v * std::sin(turn)) / wavelength);
      return Vec2{size * std::cos(turn), size * std::sin(turn)};
    };
    SampleCopy wave = noise_;
    for (size_t k = 0; k < wave.size(); ++k) {
      const Vec2 own = slope(wave.x[k], wave.y[k]);
      wave.dzdx[k] = own.x;
      wave.dzdy[k] = own.y;
    }
    Figure misses = points_;
    for (FigurePoint& p : misses) {
      const Vec2 own = slope(p.x, p.y);
      p = {p.x, p.y, p.area, 0, -own.x, -own.y};
    }
    lost[n] = detail::powers_of(with_added(std::move(misses), fit(wave)))[1];
  });
  return std::ranges::max(lost) < kMostLost;
}

HeightMap Unsmoothed::map_of(const Surface& surface) const {
  HeightMap map = grid_;
  surface.evaluate_grid(map.x, map.y, {.z = map.z.values});
  add_scaled(map.z.values, 1, grid_.z.values);
  return map;
}

Unsmoothed::Powers Unsmoothed::powers_of(const Surface& surface) const {
  return detail::powers_of(with_added(points_, surface));
}

std::array<Estimate, 4> Unsmoothed::less_noise(const Powers& measured, const Powers& fitted,
                                               const Filter& filter) const {
  // The scatter is then known to an eighth. With many samples it is slight, and draws are slow.
  constexpr size_t kMostDraws = 32, kFewestDraws = 8, kSamplesDrawn = 500000;
  std::vector<Powers> shares(std::clamp(kSamplesDrawn / noise_.size(), kFewestDraws, kMostDraws));
  for_each_task(shares.size(), 0, [&](size_t draw) {
    std::mt19937_64 bits(draw);
    // By Box and Muller, since the standard's distributions differ between libraries.
    const auto uniform = [&] { return std::ldexp(static_cast<double>(bits() >> 11) + 0.5, -53); };
    SampleCopy drawn = noise_;
    for (size_t k = 0; k < drawn.size(); ++k) {
      const double size = std::sqrt(-2 * std::log(uniform())),
                   angle = 2 * std::numbers::pi * uniform();
      drawn.dzdx[k] = drawn.wx[k] > 0 ? size * std::cos(angle) / std::sqrt(drawn.wx[k]) : 0;
      drawn.dzdy[k] = drawn.wy[k] > 0 ? size * std::sin(angle) / std::sqrt(drawn.wy[k]) : 0;
    }
    const Surface surface = fit(drawn);
    const double scale = noise_squares_ / take_from(drawn, surface);
    shares[draw] = powers_of(filter(surface));
    for (double& share : shares[draw]) share *= scale;
  });
  SampleCopy turned = noise_;
  turned.dzdx = noise_.dzdy;
  std::ranges::transform(noise_.dzdx, turned.dzdy.begin(), std::negate());
  const Powers curl = powers_of(filter(fit(turned)));
  const auto draws = static_cast<double>(shares.size());
  const double widening = excess_scatter(noise_) * (draws + 1) / (draws * (draws - 1));
  std::array<Estimate, 4> found;
  for (size_t k = 0; k < found.size(); ++k) {
    NoiseShare noise;
    for (const Powers& share : shares) noise.mean += share[k] / draws;
    for (const Powers& share : shares) noise.variance += widening * square(share[k] - noise.mean);
    const bool is_white = part_->result().summary.slope_noise_length == 0 &&
                          curl[k] < noise.mean + kSurely * std::sqrt(noise.variance);
    if (!is_white && noise.mean > 0) noise = with_curl(noise, curl[k]);
    found[k] = rms_less(noise, measured[k], fitted[k]);
  }
  return found;
}

}  // namespace sagfit::detail
