#include "fit/weights/noise_field.hpp"

#include <array>
#include <numeric>

#include "linalg/dense/dense.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Of standard deviations. Less gains under a per cent, and more would only slow the solvers.
constexpr double kLeastRatio = 1.3, kMostRatio = 10;

// Neighbours share their noise, and correlated noise is shared further. So chance is judged by the
// scatter between this many blocks on each axis.
constexpr size_t kBlocks = 8;

size_t block_at(Vec2 point, const Domain& box) {
  return Binning(box.y_min, box.y_max, kBlocks).bin(point.y) * kBlocks +
         Binning(box.x_min, box.x_max, kBlocks).bin(point.x);
}

// The terms of the log variance, the likeliest first: a level, a rim, a tilt and a saddle.
using Terms = std::array<double, 8>;

Terms terms_at(Vec2 point, const Domain& box) {
  const double u = 2 * (point.x - box.x_min) / box.width() - 1,
               v = 2 * (point.y - box.y_min) / box.height() - 1;
  const double q = u * u + v * v;
  return {1, q, q * q, q * q * q, u, v, u * v, u * u - v * v};
}

}  // namespace

NoiseField::NoiseField(std::span<const LocalGradient> gradients, const Domain& domain)
    : domain_(domain) {
  learn_places(gradients);
  learn_axes(gradients);
}

// A regression of logarithms, on which heavy tails and outliers have little pull.
void NoiseField::learn_places(std::span<const LocalGradient> gradients) {
  std::vector<double> logs;
  for (const LocalGradient& g : gradients) logs.push_back(std::log(g.curl_level()));
  // Rounded slopes can have no curl at all.
  std::vector<double> sorted = logs;
  const double least = median(sorted) - 8;
  if (!std::isfinite(least)) return;
  std::vector<Terms> block_terms(kBlocks * kBlocks);
  std::vector<double> block_logs(block_terms.size());
  for (size_t k = 0; k < logs.size(); ++k) {
    const size_t block = block_at(gradients[k].centre, domain_);
    add_scaled(block_terms[block], 1, terms_at(gradients[k].centre, domain_));
    block_logs[block] += logs[k] = std::max(logs[k], least);
  }
  const auto filled = static_cast<double>(
      std::ranges::count_if(block_terms, [](const Terms& t) { return t[0] > 0; }));
  // Schwarz's criterion, with twice its cost, since most noise is even.
  const auto criterion = [&](size_t count) {
    LeastSquares regression(count);
    for (size_t b = 0; b < block_terms.size(); ++b) {
      if (block_terms[b][0] > 0)
        regression.add(block_terms[b], block_logs[b], 1 / block_terms[b][0]);
    }
    const auto terms = static_cast<double>(count);
    return 2 * terms >= filled ? kInfinity
                               : filled * std::log(regression.residual_sum(regression.solve())) +
                                     2 * terms * std::log(filled);
  };
  const std::array<size_t, 4> counts{1, 4, 6, Terms().size()};
  const size_t count = *std::ranges::min_element(counts, {}, criterion);
  if (count == 1) return;

  LeastSquares regression(count);
  for (size_t k = 0; k < logs.size(); ++k)
    regression.add(terms_at(gradients[k].centre, domain_), logs[k]);
  amounts_ = regression.solve();
  for (size_t k = 0; k < logs.size(); ++k)
    logs[k] = dot(amounts_, terms_at(gradients[k].centre, domain_));
  const auto [low, high] = std::ranges::minmax_element(logs);
  worst_ = gradients[high - logs.begin()].centre;
  lowest_ = *low;
  highest_ = *high;
  const double typical = median(logs);
  lowest_ = std::max(lowest_, typical - 2 * std::log(kMostRatio));
  highest_ = std::min(highest_, typical + 2 * std::log(kMostRatio));
  if (place_ratio() < kLeastRatio) highest_ = lowest_;
  mean_ = 0;
  for (const LocalGradient& g : gradients)
    mean_ += std::exp(log_variance(g.centre)) / static_cast<double>(gradients.size());
}

// The curl is the difference of two cross derivatives. A surface adds alike to both, so the product
// of each with the curl has the variance of its own slope's noise as its mean.
void NoiseField::learn_axes(std::span<const LocalGradient> gradients) {
  constexpr double kSigmas = 4;  // even noise gets there once in some thousands of fits
  Vec2 seen, expected;
  std::vector<double> contrasts(kBlocks * kBlocks);
  for (const LocalGradient& g : gradients) {
    const double scale = g.curl() / (g.curl_variance() * variance(g.centre).x);
    const Vec2 product{-g.of_dzdx.gradient.y * scale, g.of_dzdy.gradient.x * scale};
    const Vec2 share{g.of_dzdx.variance.y / g.curl_variance(),
                     g.of_dzdy.variance.x / g.curl_variance()};
    seen = {seen.x + product.x, seen.y + product.y};
    expected = {expected.x + share.x, expected.y + share.y};
    contrasts[block_at(g.centre, domain_)] += product.x * share.y - product.y * share.x;
  }
  const Vec2 level{seen.x / expected.x, seen.y / expected.y};
  const double worse = std::max(level.x, level.y),
               better = std::max(std::min(level.x, level.y), worse / square(kMostRatio));
  const double contrast = std::reduce(contrasts.begin(), contrasts.end());
  if (!(square(contrast) > square(kSigmas) * dot(contrasts, contrasts) &&
        worse > square(kLeastRatio) * better))
    return;
  const double mean = (worse + better) / 2;
  axes_ = level.x > level.y ? Vec2{worse / mean, better / mean} : Vec2{better / mean, worse / mean};
}

double NoiseField::log_variance(Vec2 point) const {
  return std::clamp(dot(amounts_, terms_at(point, domain_)), lowest_, highest_);
}

Vec2 NoiseField::variance(Vec2 point) const {
  const double level = std::exp(log_variance(point)) / mean_;
  return {axes_.x * level, axes_.y * level};
}

}  // namespace sagfit::detail
