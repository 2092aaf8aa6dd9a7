#include "fit/residuals/residual_field.hpp"

#include <bit>
#include <optional>

#include "fit/samples/sampling.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// Two samples: the least that gives a mean and a scatter about it.
constexpr double kLeastEquations = 4;

// Bins need two or three samples each. They are rounded down to powers of two afterwards.
Spans fillable_bins(Spans supported, size_t most_bins) {
  constexpr double kBinsPerCell = 0.64;  // with 0.8 spans a sample, 2.4 samples a bin
  constexpr double kRoundingRoom = 1.2;  // lets a nearly square domain reach `most_bins`
  const Spans filled = limit_cells(supported, kBinsPerCell * supported.x * supported.y);
  return limit_cells(filled, kRoundingRoom * static_cast<double>(most_bins));
}

// The ratio of two mean squares that chance does not reach, with `count` independent terms in
// each: eight standard deviations of chi-square, and more for its skew when the terms are few.
double significant_ratio(double count) {
  constexpr double kSigmas = 8, kSkewAllowance = 14;
  return 1 + kSigmas * std::sqrt(2 / count) + kSkewAllowance / count;
}

// The same at 4.5 standard deviations, by Wilson and Hilferty's cube. Taking white noise for
// correlated only widens an error bar a little, so this need not be as sure.
double likely_ratio(double count) {
  constexpr double kSigmas = 4.5;
  constexpr double kLeast = 1.3;  // less adds under 15 % to sigma
  const double variance = 2 / (9 * count);
  return std::max(kLeast, std::pow(1 - variance + kSigmas * std::sqrt(variance), 3));
}

}  // namespace

struct alignas(64) Bin {
  double equations, wx, wy;
  double sx, sy, squares;  // weighted sums of residuals
  double x, y;             // sums of positions in the unit square, once for each equation

  void operator+=(const Bin& other) {
    equations += other.equations;
    wx += other.wx;
    wy += other.wy;
    sx += other.sx;
    sy += other.sy;
    squares += other.squares;
    x += other.x;
    y += other.y;
  }
};

// A bin's mean residual, and the variance that the scatter within the bin implies for it.
struct Mean {
  double x = kNan, y = 0, variance_x = 0, variance_y = 0;
  Vec2 of_unit_noise{};
};

// Mean squares over the corners where four bins meet, scaled to the variance of one bin's mean.
struct Derivatives {
  double curl = 0, divergence = 0, noise = 0;
  double of_unit_noise = 0;  // the curl, if the noise were white and of variance 1
  double corners = 0, independent = 0;
};

struct ResidualField::Bins {
  size_t columns, rows;
  std::vector<Bin> bins;

  Bins(size_t column_count, size_t row_count)
      : columns(column_count), rows(row_count), bins(large_vector<Bin>(columns * rows)) {}

  Bins halved() const {
    const size_t shift_x = columns > 2 ? 1 : 0;
    const size_t shift_y = rows > 2 ? 1 : 0;
    Bins coarse(columns >> shift_x, rows >> shift_y);
    for (size_t r = 0; r < rows; ++r) {
      for (size_t c = 0; c < columns; ++c) {
        coarse.bins[(r >> shift_y) * coarse.columns + (c >> shift_x)] += bins[r * columns + c];
      }
    }
    return coarse;
  }

  // NaN for a bin with too few samples, or with all of them to one side.
  Mean mean(size_t c, size_t r) const {
    const Bin& b = bins[r * columns + c];
    if (b.equations < kLeastEquations || b.wx == 0 || b.wy == 0) return {};
    // Of a bin. A grid with samples on the bin's edge and middle is off by a quarter.
    constexpr double kMostOffset = 0.27;
    const auto is_off_centre = [&](double sum, size_t count, size_t index) {
      return std::abs(sum * static_cast<double>(count) -
                      (static_cast<double>(index) + 0.5) * b.equations) > kMostOffset * b.equations;
    };
    if (is_off_centre(b.x, columns, c) || is_off_centre(b.y, rows, r)) return {};
    const double per_x = 1 / b.wx;
    const double per_y = 1 / b.wy;
    const double scatter =
        std::max(0.0, b.squares - b.sx * b.sx * per_x - b.sy * b.sy * per_y) / (b.equations - 2);
    return {b.sx * per_x, b.sy * per_y, scatter * per_x, scatter * per_y, {per_x, per_y}};
  }

  Derivatives derivatives(const Domain& domain) const {
    const double per_x = static_cast<double>(columns) / domain.width();
    const double per_y = static_cast<double>(rows) / domain.height();
    const double kx = per_x / (2 * std::hypot(per_x, per_y));
    const double ky = per_y / (2 * std::hypot(per_x, per_y));
    Derivatives sums;
    double noise_squared = 0;
    double corners = 0;
    std::vector<Mean> below(columns);
    std::vector<Mean> above(columns);
    for (size_t r = 0; r < rows; ++r, std::swap(below, above)) {
      for (size_t c = 0; c < columns; ++c) above[c] = mean(c, r);
      for (size_t c = 1; c < columns; ++c) {
        const Mean &a = below[c - 1], &b = below[c], &d = above[c - 1], &e = above[c];
        if (std::isnan(a.x + b.x + d.x + e.x)) continue;
        sums.curl += square(kx * (b.y + e.y - a.y - d.y) - ky * (d.x + e.x - a.x - b.x));
        sums.divergence += square(kx * (b.x + e.x - a.x - d.x) + ky * (d.y + e.y - a.y - b.y));
        const double of_x = a.variance_x + b.variance_x + d.variance_x + e.variance_x;
        const double of_y = a.variance_y + b.variance_y + d.variance_y + e.variance_y;
        const double noise =
            std::max(kx * kx * of_y + ky * ky * of_x, kx * kx * of_x + ky * ky * of_y);
        for (const Mean* m : {&a, &b, &d, &e})
          sums.of_unit_noise += kx * kx * m->of_unit_noise.y + ky * ky * m->of_unit_noise.x;
        sums.noise += noise;
        noise_squared += noise * noise;
        ++corners;
      }
    }
    if (corners == 0) return {};
    // A few noisy corners count for few, however many quiet ones there are.
    const double independent = noise_squared > 0 ? square(sums.noise) / noise_squared : corners;
    return {sums.curl / corners,
            sums.divergence / corners,
            sums.noise / corners,
            sums.of_unit_noise / corners,
            corners,
            independent};
  }

  // What the samples of each bin have in common, as the variance of a bin's mean beyond chance.
  // 0 unless it is significant, and most bins have no corner at which curl could be measured.
  double untested_coherence(double corners) const {
    constexpr double kBinsPerCorner = 4;  // even a thin ring has more corners
    double means = 0, chance = 0, chance_squared = 0, weight = 0, filled = 0;
    for (const Bin& b : bins) {
      const double axes = (b.wx > 0 ? 1 : 0) + (b.wy > 0 ? 1 : 0);
      if (b.equations < kLeastEquations) continue;
      const double of_means =
          (b.wx > 0 ? b.sx * b.sx / b.wx : 0) + (b.wy > 0 ? b.sy * b.sy / b.wy : 0);
      const double scatter = std::max(b.squares - of_means, 0.0) / (b.equations - axes);
      means += of_means;
      chance += axes * scatter;
      chance_squared += axes * scatter * scatter;
      weight += b.wx + b.wy;
      ++filled;
    }
    const bool is_found = kBinsPerCorner * corners < filled && chance > 0 &&
                          means > significant_ratio(square(chance) / chance_squared) * chance;
    return is_found ? (means - chance) / weight : 0;
  }

  double coherent_share() const {
    double squares = 0;
    double scatter = 0;
    double equations = 0;
    for (const Bin& b : bins) {
      if (b.equations < kLeastEquations || b.wx == 0 || b.wy == 0) continue;
      squares += b.squares;
      scatter +=
          (b.squares - b.sx * b.sx / b.wx - b.sy * b.sy / b.wy) * b.equations / (b.equations - 2);
      equations += b.equations;
    }
    constexpr double kFewest = 100;  // chance then gives a share of about 0.15
    return equations >= kFewest && squares > 0 ? 1 - scatter / squares : 0;
  }

  double one_slope_share() const {
    constexpr double kFewest = 8;  // slopes that are missing at random seldom all miss one axis
    double measured = 0;
    double lacking = 0;
    for (const Bin& b : bins) {
      measured += b.equations >= kFewest ? 1 : 0;
      lacking += b.equations >= kFewest && (b.wx == 0 || b.wy == 0) ? 1 : 0;
    }
    return lacking / std::max(measured, 1.0);
  }

  ResidualMap map() const {
    ResidualMap result{static_cast<int>(columns)};
    for (const Bin& b : bins) {
      result.rms.push_back(b.equations > 0 ? std::sqrt(b.squares / (b.wx + b.wy)) : kNan);
      result.samples.push_back(b.equations / 2);
    }
    return result;
  }
};

ResidualField::Bins ResidualField::collect(const SampleSet& samples, const Bicubic& spline,
                                           bool is_plain, Spans limit) {
  const size_t columns = std::bit_floor(static_cast<size_t>(std::max(limit.x, 2)));
  const size_t rows = std::bit_floor(static_cast<size_t>(std::max(limit.y, 2)));
  const size_t slices =
      slice_count(samples.size(), std::max(kSamplesPerThread, columns * rows), samples.threads);
  std::vector<std::optional<Bins>> parts(slices);
  std::vector<std::vector<size_t>> suspects(slices);
  for_each_slice(samples.size(), slices, [&](size_t slice, size_t begin, size_t end) {
    const Domain& domain = samples.domain;
    const Binning along_x(domain.x_min, domain.x_max, columns);
    const Binning along_y(domain.y_min, domain.y_max, rows);
    const Binning unit_x(domain.x_min, domain.x_max, 1);
    const Binning unit_y(domain.y_min, domain.y_max, 1);
    const double suspect_x = 1 / square(kSuspect * scale_.x);
    const double suspect_y = 1 / square(kSuspect * scale_.y);
    Bin* bins = parts[slice].emplace(columns, rows).bins.data();
    const auto add = [&](size_t index, Bin& bin, const Sample& r, double equations) {
      const double of_x = r.wx * r.sx * r.sx;
      const double of_y = r.wy * r.sy * r.sy;
      bin += {equations,
              r.wx,
              r.wy,
              r.wx * r.sx,
              r.wy * r.sy,
              of_x + of_y,
              equations * unit_x.position(r.x),
              equations * unit_y.position(r.y)};
      if (of_x * suspect_x + of_y * suspect_y > 1) [[unlikely]] {
        suspects[slice].push_back(index);
      }
    };
    if (!is_plain) {
      for_each_residual(samples, spline, begin, end, [&](size_t index, const Sample& r) {
        add(index, bins[along_y.bin(r.y) * columns + along_x.bin(r.x)], r, r.equations());
      });
      return;
    }
    // With nothing to check, the bins can be fetched while the spline is evaluated.
    constexpr size_t kBlock = 128;
    std::array<double, kBlock> fitted_x, fitted_y;
    std::array<int, kBlock> places;
    const auto stride = static_cast<int>(columns);
    const auto last_row = static_cast<int>(rows - 1);
    for (size_t start = begin; start < end; start += kBlock) {
      const size_t size = std::min(kBlock, end - start);
      const double *x = &samples.slopes.x[start], *y = &samples.slopes.y[start];
      const double *dzdx = &samples.slopes.dzdx[start], *dzdy = &samples.slopes.dzdy[start];
      for (size_t n = 0; n < size; ++n) {
        places[n] = std::min(static_cast<int>(along_y.position(y[n])), last_row) * stride +
                    std::min(static_cast<int>(along_x.position(x[n])), stride - 1);
      }
      for (size_t n = 0; n < size; ++n) __builtin_prefetch(&bins[places[n]], 1);
      spline.slopes(x, y, size, nullptr, fitted_x.data(), fitted_y.data());
      for (size_t n = 0; n < size; ++n) {
        add(start + n, bins[places[n]],
            {x[n], y[n], dzdx[n] - fitted_x[n], dzdy[n] - fitted_y[n], 1, 1}, 2);
      }
    }
  });
  Bins all = std::move(*parts[0]);
  for (size_t slice = 0; slice < slices; ++slice) {
    suspects_.insert(suspects_.end(), suspects[slice].begin(), suspects[slice].end());
    for (size_t i = 0; slice > 0 && i < all.bins.size(); ++i) all.bins[i] += parts[slice]->bins[i];
  }
  return all;
}

ResidualField::ResidualField(const Problem& problem, const Bicubic& spline,
                             const SampleTotals& totals, double parameters, size_t most_bins)
    : scale_(problem.samples, spline, problem.usable) {
  constexpr double kLeastCurlRatio = 2;  // correlated corners count for less than they seem
  constexpr size_t kRegionBins = 64;     // a missing slope matters over regions, and not in specks
  const SampleSet& samples = problem.samples;
  const bool is_plain = totals.equations == 2 * samples.size() && samples.slopes.wx.empty() &&
                        samples.slopes.wy.empty();
  Bins bins = collect(samples, spline, is_plain, fillable_bins(problem.supported, most_bins));
  Bin total{};
  for (const Bin& bin : bins.bins) total += bin;
  sum_of_squares_ = total.squares;
  const double variance = total.squares / (total.wx + total.wy);
  const auto keep_strongest = [&](Structure& known, double level, double noise, double ratio) {
    const double share = (level - noise) / variance;
    if (level > ratio * noise && share > known.share) known = {share, bins.bins.size()};
  };
  std::vector<CurlOctave> octaves;
  bool is_correlated = false;
  // Bins take a little of a gradient for curl, at its own scale and at coarser ones; never this
  // much.
  constexpr double kLeakAtOwnScale = 1.0 / 3, kLeakByAliasing = 0.05;
  double finer_gradient = 0;
  // A supple fit takes up noise from the scatter, but none from the curl.
  const auto equations = static_cast<double>(totals.equations);
  const double whole_noise = equations / std::max(equations - parameters, 1.0);
  while (true) {
    const Derivatives d = bins.derivatives(samples.domain);
    const double ratio = d.corners > 0 ? significant_ratio(d.independent) : kInfinity;
    is_correlated |=
        d.corners > 0 && d.curl > likely_ratio(d.independent) * whole_noise * d.noise &&
        d.curl > std::max(kLeakAtOwnScale * d.divergence, kLeakByAliasing * finer_gradient);
    // Noise has as much curl as divergence, and a surface has none.
    keep_strongest(missed_detail_, d.divergence, is_correlated ? std::max(d.curl, d.noise) : d.curl,
                   is_correlated ? std::max(ratio, kLeastCurlRatio) : ratio);
    finer_gradient = std::max(finer_gradient, missed_detail_.share * variance);
    keep_strongest(missed_detail_, bins.untested_coherence(d.corners), 0, 1);
    if (d.curl > 0) {
      const Vec2 bin{samples.domain.width() / static_cast<double>(bins.columns),
                     samples.domain.height() / static_cast<double>(bins.rows)};
      octaves.push_back({bin, d.curl / d.of_unit_noise, d.independent});
      // Fine bins hold uneven counts, and coarse ones are part empty. Both make this too large.
      const double area = (total.wx + total.wy) / 2 * d.of_unit_noise * bin.x * bin.y;
      area_ = area_ > 0 ? std::min(area_, area) : area;
    }
    if (bins.bins.size() <= kMapBins) {
      keep_strongest(curl_, d.curl, d.noise, std::max(ratio, kLeastCurlRatio));
      if (map_.rms.empty()) {
        map_ = bins.map();
        coherent_share_ = bins.coherent_share();
      }
      if (bins.bins.size() <= kRegionBins)
        one_slope_share_ = std::max(one_slope_share_, bins.one_slope_share());
    }
    if (bins.bins.size() <= 4) break;
    bins = bins.halved();
  }
  if (!is_correlated && curl_.share == 0) return;
  constexpr double kTypicalOfBound = 1.0 / 16;  // the spline's own error is mostly far less
  const double own_error = own_error_bound(samples, problem.usable, spline);
  if (curl_.share * sum_of_squares_ < own_error) curl_ = {};
  if (is_correlated && sum_of_squares_ > kTypicalOfBound * own_error)
    noise_.emplace(octaves, area_);
}

}  // namespace sagfit::detail
