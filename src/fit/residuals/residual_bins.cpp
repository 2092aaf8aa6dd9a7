#include "fit/residuals/residual_bins.hpp"

#include <bit>

#include "fit/samples/sampling.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Two samples: the least that gives a mean and a scatter about it.
constexpr double kLeastEquations = 4;

// Bins need two or three samples each, and are then rounded down to a power of two.
size_t fillable_bins(Spans supported, int Spans::*axis) {
  constexpr double kBinsPerCell = 0.64;        // with 0.8 spans a sample, 2.4 samples a bin
  constexpr double kMostBins = 280.0 * 280.0;  // 256 x 256 of them take 4 MB for each thread
  const Spans bins = limit_cells(supported, std::min(kBinsPerCell * cells(supported), kMostBins));
  return std::bit_floor(static_cast<size_t>(std::max(bins.*axis, 2)));
}

}  // namespace

// Wilson and Hilferty's approximation of chi-square.
double significant_ratio(double count, double sigmas) {
  const double variance = 2 / (9 * count);
  return std::pow(1 - variance + sigmas * std::sqrt(variance), 3);
}

void ResidualBins::Bin::operator+=(const Bin& other) {
  equations += other.equations;
  wx += other.wx;
  wy += other.wy;
  sx += other.sx;
  sy += other.sy;
  squares += other.squares;
  x += other.x;
  y += other.y;
}

ResidualBins::ResidualBins(const Domain& domain, size_t columns, size_t rows)
    : domain_(domain), columns_(columns), rows_(rows), bins_(large_vector<Bin>(columns * rows)) {}

ResidualBins::ResidualBins(const Problem& problem, const Bicubic& spline, Vec2 limit,
                           std::vector<size_t>& beyond)
    : ResidualBins(problem.samples.domain, fillable_bins(problem.supported, &Spans::x),
                   fillable_bins(problem.supported, &Spans::y)) {
  const SampleSet& samples = problem.samples;
  const size_t slices =
      slice_count(samples.size(), std::max(kSamplesPerThread, size()), samples.threads);
  std::vector<std::vector<Bin>> parts(slices);
  std::vector<std::vector<size_t>> found(slices);
  for_each_slice(samples.size(), slices, [&](size_t slice, size_t begin, size_t end) {
    const Binning along_x(domain_.x_min, domain_.x_max, columns_),
        unit_x(domain_.x_min, domain_.x_max, 1);
    const Binning along_y(domain_.y_min, domain_.y_max, rows_),
        unit_y(domain_.y_min, domain_.y_max, 1);
    const Vec2 per_limit{1 / square(limit.x), 1 / square(limit.y)};
    if (slice > 0) parts[slice] = large_vector<Bin>(size());
    Bin* const bins = slice > 0 ? parts[slice].data() : bins_.data();
    constexpr size_t kLookAhead = 24;  // scattered samples find their bins out of the cache
    const size_t fetched = samples.grid == nullptr ? end : 0;
    const double *x = samples.slopes.x.data(), *y = samples.slopes.y.data();
    for_each_residual(samples, spline, begin, end, [&](size_t index, const Sample& r) {
      if (const size_t ahead = index + kLookAhead;
          ahead < fetched && !std::isnan(x[ahead] + y[ahead]))
        __builtin_prefetch(&bins[along_y.bin(y[ahead]) * columns_ + along_x.bin(x[ahead])], 1);
      const double of_x = r.wx * r.sx * r.sx, of_y = r.wy * r.sy * r.sy, equations = r.equations();
      bins[along_y.bin(r.y) * columns_ + along_x.bin(r.x)] += {equations,
                                                               r.wx,
                                                               r.wy,
                                                               r.wx * r.sx,
                                                               r.wy * r.sy,
                                                               of_x + of_y,
                                                               equations * unit_x.position(r.x),
                                                               equations * unit_y.position(r.y)};
      if (of_x * per_limit.x + of_y * per_limit.y > 1) [[unlikely]] {
        found[slice].push_back(index);
      }
    });
  });
  for (size_t slice = 0; slice < slices; ++slice) {
    beyond.insert(beyond.end(), found[slice].begin(), found[slice].end());
    for (size_t i = 0; i < parts[slice].size(); ++i) bins_[i] += parts[slice][i];
  }
}

Vec2 ResidualBins::bin_size() const {
  return {domain_.width() / static_cast<double>(columns_),
          domain_.height() / static_cast<double>(rows_)};
}

ResidualBins::Bin ResidualBins::total() const {
  Bin sum{};
  for (const Bin& bin : bins_) sum += bin;
  return sum;
}

ResidualBins ResidualBins::halved() const {
  const size_t shift_x = columns_ > 2 ? 1 : 0, shift_y = rows_ > 2 ? 1 : 0;
  ResidualBins coarse(domain_, columns_ >> shift_x, rows_ >> shift_y);
  for (size_t r = 0; r < rows_; ++r) {
    for (size_t c = 0; c < columns_; ++c)
      coarse.bins_[(r >> shift_y) * coarse.columns_ + (c >> shift_x)] += bins_[r * columns_ + c];
  }
  return coarse;
}

// A bin's mean residual, the variance of a slope within it, and the inverse of each mean's weight.
struct ResidualBins::Mean {
  double x = kNan, y = 0, scatter = 0, per_x = 0, per_y = 0;
};

// NaN for a bin with too few samples, or with all of them to one side.
ResidualBins::Mean ResidualBins::mean(size_t column, size_t row) const {
  const Bin& b = bins_[row * columns_ + column];
  if (b.equations < kLeastEquations || b.wx == 0 || b.wy == 0) return {};
  // Of a bin. A grid with samples on the bin's edge and middle is off by a quarter.
  constexpr double kMostOffset = 0.27;
  const auto is_off_centre = [&](double sum, size_t count, size_t index) {
    return std::abs(sum / b.equations * static_cast<double>(count) -
                    (static_cast<double>(index) + 0.5)) > kMostOffset;
  };
  if (is_off_centre(b.x, columns_, column) || is_off_centre(b.y, rows_, row)) return {};
  return {b.sx / b.wx, b.sy / b.wy, std::max(0.0, b.squares - b.of_means()) / (b.equations - 2),
          1 / b.wx, 1 / b.wy};
}

BinDerivatives ResidualBins::derivatives() const {
  const Vec2 bin = bin_size();
  const double kx = bin.y / (2 * std::hypot(bin.x, bin.y)),
               ky = bin.x / (2 * std::hypot(bin.x, bin.y));
  BinDerivatives sums;
  double noise_squared = 0;
  std::vector<double> curls(size());
  std::vector<Mean> below(columns_), above(columns_);
  for (size_t r = 0; r < rows_; ++r, std::swap(below, above)) {
    for (size_t c = 0; c < columns_; ++c) above[c] = mean(c, r);
    for (size_t c = 1; c < columns_; ++c) {
      const Mean &a = below[c - 1], &b = below[c], &d = above[c - 1], &e = above[c];
      if (std::isnan(a.x + b.x + d.x + e.x)) continue;
      curls[r * columns_ + c] = kx * (b.y + e.y - a.y - d.y) - ky * (d.x + e.x - a.x - b.x);
      sums.divergence += square(kx * (b.x + e.x - a.x - d.x) + ky * (d.y + e.y - a.y - b.y));
      double of_x = 0, of_y = 0;
      for (const Mean* m : {&a, &b, &d, &e}) {
        of_x += m->scatter * m->per_x;
        of_y += m->scatter * m->per_y;
        sums.of_unit_noise += kx * kx * m->per_y + ky * ky * m->per_x;
      }
      const double noise =
          std::max(kx * kx * of_y + ky * ky * of_x, kx * kx * of_x + ky * ky * of_y);
      sums.noise += noise;
      noise_squared += noise * noise;
      ++sums.corners;
    }
  }
  const double corners = sums.corners;
  if (corners == 0) return {};
  // A few noisy corners count for few, however many quiet ones there are.
  return {dot(curls, curls) / corners,
          sums.divergence / corners,
          sums.noise / corners,
          sums.of_unit_noise / corners,
          corners,
          noise_squared > 0 ? square(sums.noise) / noise_squared : corners,
          find_vortex(curls)};
}

// By Stokes's theorem, the curls within a loop add up to the circulation round it. Round a bad
// sample or a sharp feature they cancel.
std::optional<Vec2> ResidualBins::find_vortex(std::span<const double> curls) const {
  constexpr double kOneSign = 0.6;       // of their sizes; the bins' own error leaves some 0.8
  constexpr double kOutstanding = 0.8;   // of all the squared curl
  constexpr double kFewestCorners = 60;  // among fewer, smooth noise may stand out as far
  const auto peak =
      static_cast<size_t>(std::ranges::max_element(curls, {}, square) - curls.begin());
  const size_t column = peak % columns_, row = peak / columns_;
  if (column < 1 || row < 1 ||
      std::ranges::count_if(curls, [](double c) { return c != 0; }) < kFewestCorners)
    return std::nullopt;
  double net = 0, sizes = 0, squares = 0;
  for (size_t r = row - 1; r < std::min(row + 2, rows_); ++r) {
    for (size_t c = column - 1; c < std::min(column + 2, columns_); ++c) {
      net += curls[r * columns_ + c];
      sizes += std::abs(curls[r * columns_ + c]);
      squares += square(curls[r * columns_ + c]);
    }
  }
  if (std::abs(net) <= kOneSign * sizes || squares <= kOutstanding * dot(curls, curls))
    return std::nullopt;
  return Vec2{domain_.x_min + static_cast<double>(column) * bin_size().x,
              domain_.y_min + static_cast<double>(row) * bin_size().y};
}

double ResidualBins::untested_coherence(double corners) const {
  double means = 0, chance = 0, chance_squared = 0, weight = 0, filled = 0;
  for (const Bin& b : bins_) {
    const double axes = (b.wx > 0 ? 1 : 0) + (b.wy > 0 ? 1 : 0);
    if (b.equations < kLeastEquations) continue;
    const double scatter = std::max(b.squares - b.of_means(), 0.0) / (b.equations - axes);
    means += b.of_means();
    chance += axes * scatter;
    chance_squared += axes * scatter * scatter;
    weight += b.wx + b.wy;
    ++filled;
  }
  // Even a thin ring has a corner for every four bins.
  const bool is_found = 4 * corners < filled && chance > 0 &&
                        means > significant_ratio(square(chance) / chance_squared, kSure) * chance;
  return is_found ? (means - chance) / weight : 0;
}

// Slopes that are missing at random seldom all miss one axis in a well-filled bin.
double ResidualBins::one_slope_share() const {
  double measured = 0, lacking = 0;
  for (const Bin& b : bins_) {
    if (b.equations < 2 * kLeastEquations) continue;
    ++measured;
    lacking += b.wx == 0 || b.wy == 0 ? 1 : 0;
  }
  return lacking / std::max(measured, 1.0);
}

ResidualMap ResidualBins::map() const {
  ResidualMap result{static_cast<int>(columns_)};
  for (const Bin& b : bins_) {
    result.rms.push_back(b.equations > 0 ? std::sqrt(b.squares / (b.wx + b.wy)) : kNan);
    result.samples.push_back(b.equations / 2);
  }
  return result;
}

}  // namespace sagfit::detail
