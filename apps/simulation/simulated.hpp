#pragma once

// A surface in closed form and samples of it, for the data sets, the tests and the benchmarks.

#include <cmath>
#include <complex>
#include <functional>
#include <numbers>
#include <random>
#include <vector>

#include "sagfit/fit.hpp"

namespace sagfit::simulated {

using Complex = std::complex<double>;
/// Complex, so that a tiny imaginary step gives the exact derivative.
using Truth = std::function<Complex(Complex x, Complex y)>;

inline Complex conic(Complex x, Complex y, double radius, double constant) {
  const Complex r2 = x * x + y * y;
  return r2 / radius / (1.0 + std::sqrt(1.0 - (1 + constant) * r2 / (radius * radius)));
}

/// A lopsided lens of about 25 mm semi-aperture.
inline Complex freeform(Complex x, Complex y) {
  const Complex u = x / 25.0;
  const Complex v = y / 25.0;
  return conic(x, y, 90, -0.7) + 0.04 * u * v * v + 0.03 * u * u * u * u * v +
         0.05 * std::sin(2.0 * u + v);
}

/// Paraboloids of one radius on a square lattice, with a vertex at (1.3, 0.7).
inline Complex lens_array(Complex x, Complex y, double pitch, double radius) {
  const auto within = [&](Complex t) { return t - pitch * std::round(t.real() / pitch); };
  const Complex u = within(x - 1.3), v = within(y - 0.7);
  return (u * u + v * v) / (2 * radius);
}

/// The same numbers with every standard library, which its distributions do not promise.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(engine_() >> 11), -53);
  }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform(0, 1)));
    return radius * std::cos(uniform(0, 2 * std::numbers::pi));
  }

 private:
  std::mt19937_64 engine_;
};

struct Samples {
  std::vector<double> x{}, y{}, z{}, dzdx{}, dzdy{}, wx{}, wy{};

  std::size_t size() const { return x.size(); }
  Slopes view() const { return {x, y, dzdx, dzdy, wx, wy}; }

  void add(const Truth& truth, double px, double py) {
    constexpr double kStep = 1e-30;
    const Complex along_x = truth({px, kStep}, py);
    x.push_back(px);
    y.push_back(py);
    z.push_back(along_x.real());
    dzdx.push_back(along_x.imag() / kStep);
    dzdy.push_back(truth(px, {py, kStep}).imag() / kStep);
  }

  Samples noisy(double sigma, std::uint64_t seed = 7) const {
    Random random(seed);
    Samples copy = *this;
    for (double& slope : copy.dzdx) slope += sigma * random.normal();
    for (double& slope : copy.dzdy) slope += sigma * random.normal();
    return copy;
  }

  /// The rms difference from the true heights, apart from a constant.
  double rms_error(const Surface& surface) const {
    std::vector<double> errors(size());
    surface.evaluate(x, y, {.z = errors});
    const auto count = static_cast<double>(size());
    double mean = 0;
    for (std::size_t i = 0; i < size(); ++i) mean += (errors[i] -= z[i]) / count;
    double variance = 0;
    for (const double error : errors) variance += (error - mean) * (error - mean) / count;
    return std::sqrt(variance);
  }
};

inline constexpr Domain kSquare = {-25, 25, -25, 25};

inline Samples scattered(const Truth& truth, std::size_t count, const Domain& box = kSquare,
                         std::uint64_t seed = 1) {
  Random random(seed);
  Samples samples;
  while (samples.size() < count) {
    const double x = random.uniform(box.x_min, box.x_max);
    samples.add(truth, x, random.uniform(box.y_min, box.y_max));
  }
  return samples;
}

inline Samples in_ring(const Truth& truth, std::size_t count, double inner = 0, double outer = 25,
                       std::uint64_t seed = 1) {
  Random random(seed);
  Samples samples;
  while (samples.size() < count) {
    const double radius = std::sqrt(random.uniform(inner * inner, outer * outer));
    const double angle = random.uniform(0, 2 * std::numbers::pi);
    samples.add(truth, radius * std::cos(angle), radius * std::sin(angle));
  }
  return samples;
}

/// Rows of ascending x, without the points beyond `radius`.
inline Samples on_grid(const Truth& truth, int nx, int ny, const Domain& box = kSquare,
                       double radius = HUGE_VAL) {
  Samples samples;
  for (int j = 0; j < ny; ++j) {
    for (int i = 0; i < nx; ++i) {
      const double x = std::lerp(box.x_min, box.x_max, static_cast<double>(i) / (nx - 1));
      const double y = std::lerp(box.y_min, box.y_max, static_cast<double>(j) / (ny - 1));
      if (std::hypot(x, y) <= radius) samples.add(truth, x, y);
    }
  }
  return samples;
}

}  // namespace sagfit::simulated
