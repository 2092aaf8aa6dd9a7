#include "fit/residuals/noise_spectrum.hpp"

#include <numbers>

#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Of a blur along one axis: the variances of the sum and of the difference of two adjacent bins'
// means, over what white noise of the same plateau gives.
Vec2 sum_and_difference(double width, double bin) {
  if (width == 0) return {1, 1};
  const auto integral = [&](double length) {
    const double t = length / (2 * width);
    return length * std::erf(t) + 2 * width * std::numbers::inv_sqrtpi * std::expm1(-t * t);
  };
  const double sum = integral(2 * bin) / (2 * bin);
  return {sum, std::max(2 * integral(bin) / bin - sum, 0.0)};
}

double curl_response(double width, Vec2 bin) {
  const Vec2 x = sum_and_difference(width, bin.x), y = sum_and_difference(width, bin.y);
  return (square(bin.y) * x.y * y.x + square(bin.x) * x.x * y.y) / (square(bin.x) + square(bin.y));
}

}  // namespace

// The levels of greatest likelihood, by multiplicative updates, which keep them non-negative.
NoiseSpectrum::NoiseSpectrum(std::span<const CurlOctave> octaves, double area) : area_(area) {
  constexpr int kUpdates = 300;  // the levels then change by under a per cent
  // Of the data's size. A wider blur has too few waves in the aperture to be measured.
  constexpr double kWidest = 1.0 / 8;
  constexpr double kNarrowest = 1.0 / 3;  // of the finest bin, to which less looks white
  const Vec2 finest = octaves.front().bin;
  const double start = octaves.front().level;
  blurs_ = {{0, start}};
  for (double width = kWidest * std::sqrt(area); width > kNarrowest * std::min(finest.x, finest.y);
       width /= 2) {
    blurs_.push_back({width, start});
  }
  std::vector<std::vector<double>> responses;
  for (const CurlOctave& octave : octaves) {
    std::vector<double>& row = responses.emplace_back();
    for (const Blur& blur : blurs_) row.push_back(curl_response(blur.width, octave.bin));
  }
  for (int update = 0; update < kUpdates; ++update) {
    std::vector<double> seen(blurs_.size()), expected(blurs_.size());
    for (size_t k = 0; k < octaves.size(); ++k) {
      double model = 0;
      for (size_t j = 0; j < blurs_.size(); ++j) model += responses[k][j] * blurs_[j].level;
      add_scaled(expected, octaves[k].freedom / model, responses[k]);
      add_scaled(seen, octaves[k].freedom / model * (octaves[k].level / model), responses[k]);
    }
    for (size_t j = 0; j < blurs_.size(); ++j) blurs_[j].level *= seen[j] / expected[j];
  }
}

double NoiseSpectrum::level(double wavenumber) const {
  double sum = 0;
  for (const Blur& blur : blurs_) sum += blur.level * std::exp(-square(wavenumber * blur.width));
  return sum;
}

// Weyl's law for the number of modes of an area.
double NoiseSpectrum::cut_off(double parameters) const {
  return std::sqrt(4 * std::numbers::pi * parameters / area_);
}

double NoiseSpectrum::level_at_cut_off(double parameters) const {
  constexpr double kPenalisedBand = 0.7;  // a falling spectrum loads the penalty below the cut-off
  return level(kPenalisedBand * cut_off(parameters));
}

double NoiseSpectrum::level_for_heights(double parameters) const {
  constexpr size_t kSteps = 24;    // several to an octave
  constexpr double kOfTilt = 0.5;  // the wavenumber that stands for a tilt, in parameters
  double sum = 0;
  for (const double step : linspace(std::log(kOfTilt), std::log(parameters), kSteps))
    sum += level(cut_off(std::exp(step)));
  return sum / kSteps;
}

}  // namespace sagfit::detail
