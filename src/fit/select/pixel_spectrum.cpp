#include "fit/select/pixel_spectrum.hpp"

#include <Eigen/Core>
#include <complex>
#include <numbers>

#include "linalg/dense/smoothing_search.hpp"

namespace sagfit::detail {
namespace {

// On an endless grid, each wave is a least-squares problem of its own. A window stands for such a
// grid once its form is taken out and its edges are tapered.

using std::size_t;
constexpr int kWindowSide = 16;  // pixels: the taper then blurs a wave by a quarter of a radian
using Window = Eigen::Matrix<double, kWindowSide, kWindowSide>;  // (x, y)
using Polynomials = Eigen::Matrix<double, kWindowSide, 4>;
constexpr int kHalfWaves = kWindowSide / 2 + 1;
using Waves = Eigen::Matrix<std::complex<double>, kHalfWaves, kWindowSide>;

double wavenumber_of(int index) {
  return 2 * std::numbers::pi * (index < kWindowSide / 2 ? index : index - kWindowSide) /
         kWindowSide;
}

// Gram's polynomials, which are orthogonal over the pixels. Each leads with a coefficient of 1.
Polynomials gram_polynomials() {
  constexpr double kSquared = kWindowSide * kWindowSide;
  Polynomials gram;
  for (int n = 0; n < kWindowSide; ++n) {
    const double t = n - (kWindowSide - 1) / 2.0;
    gram.row(n) << 1, t, t * t - (kSquared - 1) / 12, t * (t * t - (3 * kSquared - 7) / 20);
  }
  return gram;
}

// Fourier's transform under Hann's taper, scaled so that white noise keeps its variance. The waves
// that run the other way along x have the same power, and are left out.
Waves transform_window(const Window& values) {
  static const std::array<Window, 2> parts = [] {
    std::array<Window, 2> made;
    for (int k = 0; k < kWindowSide; ++k) {
      for (int n = 0; n < kWindowSide; ++n) {
        const double taper = square(std::sin(std::numbers::pi * (n + 0.5) / kWindowSide)) /
                             std::sqrt(3.0 / 8 * kWindowSide);
        made[0](k, n) = taper * std::cos(wavenumber_of(k) * n);
        made[1](k, n) = taper * std::sin(wavenumber_of(k) * n);
      }
    }
    return made;
  }();
  const auto& [cosines, sines] = parts;
  using Half = Eigen::Matrix<double, kHalfWaves, kWindowSide>;
  const Half even = cosines.topRows<kHalfWaves>().lazyProduct(values);
  const Half odd = sines.topRows<kHalfWaves>().lazyProduct(values);
  Waves waves;
  waves.real() = Half(even.lazyProduct(cosines.transpose()) - odd.lazyProduct(sines.transpose()));
  waves.imag() = Half(even.lazyProduct(sines.transpose()) + odd.lazyProduct(cosines.transpose()));
  return waves;
}

// What the spline makes of one wave.
struct Symbol {
  double wavenumber;  // in radians a pixel
  Vec2 direction;     // of its slopes at the knots
  double data, penalty;
  double count;  // of the waves that it stands for: 2, unless it is its own mirror image

  Symbol(Vec2 k, Vec2 pitch) : wavenumber(std::hypot(k.x, k.y)), count(k.x > 0 ? 2 : 1) {
    // The products of two cubic B-splines, and of their derivatives, from 0 to 3 spans apart.
    constexpr std::array<std::array<double, 4>, 4> kGram = {
        {{2416 / 5040.0, 1191 / 5040.0, 120 / 5040.0, 1 / 5040.0},
         {2 / 3.0, -1 / 8.0, -1 / 5.0, -1 / 120.0},
         {8 / 3.0, -3 / 2.0, 0, 1 / 6.0},
         {20, -15, 6, -1}}};
    const auto grams = [&](double angle, double width) {
      const std::array<double, 4> waves{1, 2 * std::cos(angle), 2 * std::cos(2 * angle),
                                        2 * std::cos(3 * angle)};
      std::array<double, 4> sums{};
      for (size_t order = 0; order < 4; ++order)
        sums[order] = dot(kGram[order], waves) * std::pow(width, 1 - 2 * static_cast<int>(order));
      return sums;
    };
    const auto x = grams(k.x, pitch.x), y = grams(k.y, pitch.y);
    penalty = std::max(x[3] * y[0] + 3 * (x[2] * y[1] + x[1] * y[2]) + x[0] * y[3], 0.0);
    const Vec2 slopes{std::sin(k.x) * (2 + std::cos(k.y)) / (3 * pitch.x),
                      std::sin(k.y) * (2 + std::cos(k.x)) / (3 * pitch.y)};
    data = square(slopes.x) + square(slopes.y);
    const double turn = std::atan2(slopes.y, slopes.x);
    direction = {std::cos(turn), std::sin(turn)};
  }
};

// Sums over windows of the power in each wave, times the window's mean weight.
class WindowSpectra {
 public:
  explicit WindowSpectra(const PixelMap& grid) : pitch_{grid.x.pitch, grid.y.pitch} {
    for (int wave = 1; wave < kHalfWaves * kWindowSide; ++wave)
      symbols_.emplace_back(
          Vec2{wavenumber_of(wave % kHalfWaves), wavenumber_of(wave / kHalfWaves)}, pitch_);
    gradient_.resize(symbols_.size());
  }

  void add(Window dzdx, Window dzdy, double weight) {
    // Wavelengths of three to six pixels.
    constexpr double kLongest = 1, kShortest = 2;
    constexpr double kClearly = 2;  // one window's noise varies by a third
    form_ += take_out_form(dzdx) / square(square(pitch_.x)) +
             take_out_form(dzdy.transpose()) / square(square(pitch_.y));
    const Waves of_x = transform_window(dzdx), of_y = transform_window(dzdy);
    double excess = 0;
    for (Eigen::Index wave = 1; const Symbol& symbol : symbols_) {
      const auto [u, v] = symbol.direction;
      const double along = symbol.count * weight * std::norm(u * of_x(wave) + v * of_y(wave));
      const double across = symbol.count * weight * std::norm(u * of_y(wave) - v * of_x(wave));
      gradient_[wave++ - 1] += along;
      curl_ += across;
      short_curl_ += symbol.wavenumber > kShortest ? across : 0;
      short_waves_ += symbol.wavenumber > kShortest ? symbol.count : 0;
      if (symbol.wavenumber >= kLongest && symbol.wavenumber <= kShortest)
        excess += along - kClearly * across;
    }
    detailed_ += excess > 0 ? 1 : 0;
    weights_ += weight;
    heaviest_ = std::max(heaviest_, weight);
    ++windows_;
  }

  int windows() const { return windows_; }

  std::optional<double> penalty_weight(double least_variance, double least_smoothing) const {
    constexpr double kRougherForm = 2;  // a base would then change the error by a per cent or two
    // The mean squared wavenumber. Detail down to six pixels gives 2, and half the spans serve it.
    constexpr double kShortWaves = 2.3;
    constexpr int kMostTrials = 20;
    constexpr double kUneven = 1.3;  // of the mean weight: one smoothing then suits no window well
    if (4 * detailed_ < 3 * windows_ || heaviest_ > kUneven * weights_ / windows_)
      return std::nullopt;
    const double modes = (kWindowSide * kWindowSide - 1) * windows_;
    const double unit = weights_ / windows_ * pitch_.x * pitch_.y;  // cuts off at a radian a pixel
    // The taper turns some of the detail into curl, which offsets its making that detail look
    // rougher. But on precise data it would be all the noise, and the short waves are free of it.
    constexpr double kMostLeak = 3;
    const double noise = std::min(curl_, kMostLeak * modes * short_curl_ / short_waves_);
    double detail = 0, wavenumbers = 0, form = 0;
    const auto evidence = [&](double smoothing) {
      SmoothingEvidence sums{noise, 0, 0};
      wavenumbers = 0;
      for (size_t k = 0; k < symbols_.size(); ++k) {
        const double data = weights_ / windows_ * symbols_[k].data;
        const double passed = data / (data + smoothing * unit * symbols_[k].penalty);
        sums.residual_sum += gradient_[k] * square(1 - passed);
        sums.penalty += gradient_[k] * passed * (1 - passed);
        sums.effective_parameters += passed * symbols_[k].count * windows_;
        wavenumbers += gradient_[k] * passed * (1 - passed) * square(symbols_[k].wavenumber);
      }
      detail = sums.penalty;
      form = smoothing * unit * form_ * kWindowSide * kWindowSide * pitch_.x * pitch_.y;
      sums.penalty += form;
      return sums;
    };
    constexpr double kLightest = 1e-4, kHeaviest = 10;  // from beyond the pixel to ten of them
    const double smoothing =
        search_smoothing({kLightest, 0.01, kHeaviest, 2 * modes, 0, kMostTrials, 0, 0.05}, evidence)
            .smoothing;
    const bool is_needed = smoothing >= least_smoothing && form < kRougherForm * detail &&
                           wavenumbers > kShortWaves * detail &&
                           std::reduce(gradient_.begin(), gradient_.end()) > modes * least_variance;
    return is_needed ? std::optional(smoothing * unit) : std::nullopt;
  }

 private:
  // Of a slope along the first index. Returns its share of the penalty's integrand, in pixels.
  template <class Slopes>
  static double take_out_form(Slopes&& slopes) {
    static const Polynomials gram = gram_polynomials();
    const Eigen::Vector4d norms = gram.colwise().squaredNorm();
    const Polynomials half = slopes.lazyProduct(gram);
    Eigen::Matrix4d terms =
        gram.transpose().lazyProduct(half).cwiseQuotient(norms * norms.transpose());
    slopes -= Polynomials(gram.lazyProduct(terms)).lazyProduct(gram.transpose());
    return square(2 * terms(2, 0)) + 2 * square(terms(1, 1)) + square(2 * terms(0, 2));
  }

  Vec2 pitch_;
  std::vector<Symbol> symbols_;
  std::vector<double> gradient_;  // the power of each wave that a surface can have
  double curl_ = 0, short_curl_ = 0, short_waves_ = 0, form_ = 0, weights_ = 0, heaviest_ = 0;
  int windows_ = 0, detailed_ = 0;
};

// Nothing is added unless every pixel has both slopes.
void add_window(const SampleSet& samples, size_t centre, WindowSpectra& spectra) {
  const PixelMap& grid = *samples.grid;
  const auto first = [](const Lattice& lattice, double at) {
    return std::clamp<size_t>(lattice.binning().bin(at), kWindowSide / 2,
                              lattice.lines - kWindowSide / 2) -
           kWindowSide / 2;
  };
  const size_t left = first(grid.x, samples.slopes.x[centre]),
               low = first(grid.y, samples.slopes.y[centre]);
  Window dzdx, dzdy;
  double weight = 0;
  for (int r = 0; r < kWindowSide; ++r) {
    for (int c = 0; const std::uint32_t index : grid.row(low + r).subspan(left, kWindowSide)) {
      Sample s{};
      if (index == PixelMap::kEmpty || !samples.read(index, s) || s.equations() < 2) return;
      dzdx(c, r) = s.sx;
      dzdy(c++, r) = s.sy;
      weight += (s.wx + s.wy) / (2 * kWindowSide * kWindowSide);
    }
  }
  spectra.add(dzdx, dzdy, weight);
}

}  // namespace

std::optional<PixelDetail> find_pixel_detail(const Problem& problem) {
  constexpr int kFewestWindows = 8, kMostWindows = 24;  // give the weight to about a tenth
  constexpr size_t kMostTried = 200;                    // those at the rim are not filled
  const PixelMap* grid = problem.samples.grid;
  if (grid == nullptr || !(problem.pixels ? grid->is_one_to_one : grid->is_at_knots) ||
      problem.free_axis || problem.samples.lenslet > 0 || problem.least_variance > 0 ||
      std::min(grid->x.lines, grid->y.lines) < kWindowSide)
    return std::nullopt;
  WindowSpectra spectra(*grid);
  for (const size_t centre : problem.subset(kMostTried)) {
    if (spectra.windows() < kMostWindows) add_window(problem.samples, centre, spectra);
  }
  if (spectra.windows() < kFewestWindows) return std::nullopt;
  const double negligible =
      std::max(problem.rounding_variance, square(kUnnoticeable) * problem.mean_square);
  // Twice what cancels the overshoot. Where finer spans are allowed, they would do better on less
  // noise.
  constexpr double kNoisy = 2.0 / 288;
  const std::optional<double> weight =
      spectra.penalty_weight(negligible, problem.pixels ? 0 : kNoisy);
  if (!weight) return std::nullopt;
  return PixelDetail{problem.pixels.value_or(grid->spans()), *weight};
}

}  // namespace sagfit::detail
