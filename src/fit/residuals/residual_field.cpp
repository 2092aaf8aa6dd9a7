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
};

// Mean squares over the corners where four bins meet, scaled to the variance of one bin's mean.
struct Derivatives {
  double curl = 0, divergence = 0, noise = 0;
  double significant_ratio = kInfinity;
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
    return {b.sx * per_x, b.sy * per_y, scatter * per_x, scatter * per_y};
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
        sums.noise += noise;
        noise_squared += noise * noise;
        ++corners;
      }
    }
    if (corners == 0) return {};
    // A few noisy corners count for few, however many quiet ones there are.
    const double independent = noise_squared > 0 ? square(sums.noise) / noise_squared : corners;
    return {sums.curl / corners, sums.divergence / corners, sums.noise / corners,
            significant_ratio(independent)};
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
                             const SampleTotals& totals, size_t most_bins)
    : scale_(problem.samples, spline, problem.usable) {
  constexpr double kLeastCurlRatio = 2;  // slightly correlated noise is no cause for alarm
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
  while (true) {
    const Derivatives d = bins.derivatives(samples.domain);
    // Detail finer than a bin looks like scatter, but unlike noise it has no curl.
    keep_strongest(missed_detail_, d.divergence, std::min(d.noise, d.curl), d.significant_ratio);
    if (bins.bins.size() <= kMapBins) {
      keep_strongest(curl_, d.curl, d.noise, std::max(d.significant_ratio, kLeastCurlRatio));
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
}

}  // namespace sagfit::detail
