#pragma once

#include "support.hpp"

namespace sagfit::test {

/// Adds waves in all directions, from `shortest` to eight times that, whose slopes have this rms.
inline Samples with_roughness(Samples samples, double shortest, double slope_rms) {
  constexpr int kWaves = 24;
  Random random(11);
  for (int wave = 0; wave < kWaves; ++wave) {
    const double number = 2 * std::numbers::pi / shortest * std::exp2(-3.0 * wave / kWaves);
    const double angle = random.uniform(0, 7), phase = random.uniform(0, 7);
    const double kx = number * std::cos(angle), ky = number * std::sin(angle);
    const double height = 2 * slope_rms / std::sqrt(kWaves) / number;
    for (size_t i = 0; i < samples.size(); ++i) {
      const double at = kx * samples.x[i] + ky * samples.y[i] + phase;
      const double rise = height * std::cos(at);
      samples.z[i] += height * std::sin(at);
      samples.dzdx[i] += kx * rise;
      samples.dzdy[i] += ky * rise;
    }
  }
  return samples;
}

template <class Keep>
Samples those_where(const Samples& samples, Keep keep) {
  Samples kept;
  for (size_t i = 0; i < samples.size(); ++i) {
    if (!keep(samples.x[i], samples.y[i])) continue;
    for (const auto column :
         {&Samples::x, &Samples::y, &Samples::z, &Samples::dzdx, &Samples::dzdy})
      (kept.*column).push_back((samples.*column)[i]);
  }
  return kept;
}

/// Just enough pixels across for one span each to make a large system.
inline constexpr int kFrameSide = 171;
inline constexpr double kFramePitch = 50.0 / (kFrameSide - 1), kFrameNoise = 2e-6;

inline Samples with_frame_detail(Samples samples) {
  return with_roughness(std::move(samples), 4 * kFramePitch, 5e-5).noisy(kFrameNoise);
}

/// A round frame of a lens with detail down to four pixels.
inline Samples rough_frame() {
  return with_frame_detail(on_grid(freeform, kFrameSide, kFrameSide, kSquare, 25));
}

}  // namespace sagfit::test
