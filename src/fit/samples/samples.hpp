#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "sagfit/fit.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

enum class Axis { x, y };

inline double along(Axis axis, Vec3 point) {
  return axis == Axis::x ? point.x : point.y;
}

/// A usable sample. A missing slope is 0 with weight 0.
struct Sample {
  double x, y, sx, sy, wx, wy;

  int equations() const { return (wx > 0 ? 1 : 0) + (wy > 0 ? 1 : 0); }
  double squares() const { return wx * sx * sx + wy * sy * sy; }
};

/// A pass over fewer samples than this is shorter than the start of a thread is worth.
inline constexpr std::size_t kSamplesPerThread = 20000;

inline constexpr Domain kWholePlane{-kInfinity, kInfinity, -kInfinity, kInfinity};

void check_lengths(const Slopes& slopes);
/// Throws for an infinite value or a negative weight; otherwise zeroes what is missing.
void clean_sample(Sample& sample, std::size_t index);

/// False if the sample is missing or outside the domain. Every pass over the samples calls it, and
/// in a large group of files the compiler would not inline it unasked.
[[gnu::always_inline]] inline bool read_sample(const Slopes& slopes, std::size_t i,
                                               const Domain& domain, Sample& s) {
  s = {slopes.x[i],
       slopes.y[i],
       slopes.dzdx[i],
       slopes.dzdy[i],
       slopes.wx.empty() ? 1 : slopes.wx[i],
       slopes.wy.empty() ? 1 : slopes.wy[i]};
  if (!(std::isfinite((s.x + s.y) + (s.sx + s.sy) + (s.wx + s.wy)) && s.wx > 0 && s.wy > 0))
      [[unlikely]] {
    // Masked pixels are common, and need no cleaning.
    if (std::isnan(s.sx) && std::isnan(s.sy) && std::isfinite(s.x + s.y + s.wx + s.wy) &&
        std::min(s.wx, s.wy) >= 0)
      return false;
    Sample cleaned = s;  // a copy, so that `s` can stay in registers
    clean_sample(cleaned, i);
    s = cleaned;
    if (s.equations() == 0) return false;
  }
  return domain.contains(s.x, s.y);
}

struct PixelMap;

/// Samples, and the part of the plane in which they count.
struct SampleSet {
  Slopes slopes;
  Domain domain;
  int threads;
  /// If not 0, each slope is the mean over a square of this width.
  double lenslet = 0;
  /// Null unless they are known to lie on a grid. Other weights may have left some of its samples
  /// out.
  const PixelMap* grid = nullptr;
  /// If not 0, there are no slopes: dzdx holds heights times this, and dzdy is missing. It is one
  /// over their spacing, which makes them about as large and as noisy as slopes would be.
  double height_scale = 0;

  bool holds_heights() const { return height_scale != 0; }
  /// Other samples of the same kind, for one thread.
  SampleSet with(const Slopes& others) const {
    return {others, domain, 1, lenslet, nullptr, height_scale};
  }
  std::size_t size() const { return slopes.x.size(); }
  void prefetch(std::size_t i) const {
    for (const double* value : {&slopes.x[i], &slopes.y[i], &slopes.dzdx[i], &slopes.dzdy[i]})
      __builtin_prefetch(value);
  }
  [[gnu::always_inline]] bool read(std::size_t i, Sample& sample) const {
    return read_sample(slopes, i, domain, sample);
  }
};

struct Survey {
  std::size_t usable = 0;
  Domain bounds{kInfinity, -kInfinity, kInfinity, -kInfinity};
};

/// Checks every sample, and finds the bounding box of the usable ones.
Survey survey(const SampleSet& samples);

/// Samples that the fit owns. A missing slope is 0 with weight 0.
struct SampleCopy {
  std::vector<double> x, y, dzdx, dzdy, wx, wy;

  std::size_t size() const { return x.size(); }
  Sample at(std::size_t i) const { return {x[i], y[i], dzdx[i], dzdy[i], wx[i], wy[i]}; }
  std::vector<Vec2> points() const;
  void push_back(const Sample& sample);
  Slopes view() const { return {x, y, dzdx, dzdy, wx, wy}; }
};

SampleCopy copy_usable(const SampleSet& samples);
SampleCopy copy_usable(const SampleSet& samples, std::span<const std::size_t> indices);

}  // namespace sagfit::detail
