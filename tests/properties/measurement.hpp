#pragma once

#include "property.hpp"

namespace sagfit::test {

/// A simulated measurement with its options, and points at which to compare fits of it.
struct Measurement {
  Samples samples, probed, queries;
  Values probed_sigma;
  FitOptions options;

  Reconstruction fitted() const {
    FitOptions all = options;
    all.heights = {probed.x, probed.y, probed.z, probed_sigma};
    return fit(samples.view(), all);
  }
};

inline Samples draw_layout(const Truth& truth, std::uint64_t seed) {
  const int side = draw("samples across", 12, 30);
  const auto count = static_cast<size_t>(side) * side;
  switch (draw("layout", 0, 5)) {
    case 0:
      return on_grid(truth, side, side + 3, {-25, 21, -17, 24});
    case 1:
      return on_grid(truth, side + 4, side + 4, kSquare, 25);
    case 2:
      return scattered(truth, count, {-20, 25, -12, 9}, seed);
    case 3:
      return in_ring(truth, 2 * count, 11, 25, seed);
    case 4:
      return on_grid(truth, 5 * side, 5, {-25, 25, -0.5, 0.5});
    default:
      Samples islands = on_grid(truth, side + 14, side + 14);
      for (size_t i = 0; i < islands.size(); ++i) {
        if (std::abs(islands.x[i] - 1) < 9) islands.dzdx[i] = islands.dzdy[i] = kMissing;
      }
      return islands;
  }
}

inline Samples some_of(const Samples& samples, const Truth& truth, int count, Random& random) {
  Samples some;
  while (std::ssize(some.x) < count) {
    const auto i = static_cast<size_t>(random.uniform(0, static_cast<double>(samples.size())));
    const bool is_new = std::find(some.z.begin(), some.z.end(), samples.z[i]) == some.z.end();
    if (is_new && !std::isnan(samples.dzdx[i])) some.add(truth, samples.x[i], samples.y[i]);
  }
  return some;
}

inline Measurement draw_measurement() {
  const std::uint64_t seed = draw_seed("seed");
  Random random(seed);
  const Truth truth = draw_flag("rippled") ? rippled : freeform;
  const double noise = std::pow(10, -draw("digits of the slopes", 3, 5));
  Measurement m;
  m.samples = draw_layout(truth, seed).noisy(noise, seed);
  m.queries = some_of(m.samples, truth, 40, random);
  if (draw_flag("weighted")) {
    m.samples.wx = random_values(m.samples.size(), 0.5, 2, seed);
    m.samples.wy = random_values(m.samples.size(), 0.5, 2, seed + 1);
  }
  // Gross flaws, because one at the very threshold of a warning may fall to either side.
  const int flaw = draw("flaw (3 curl, 4 outliers)", 0, 4);
  for (size_t i = 0; i < m.samples.size(); ++i) {
    if (flaw == 3) m.samples.dzdy[i] += 50 * noise * m.samples.x[i];
    if (flaw == 4 && i % 61 == 30) m.samples.dzdx[i] += 0.3;
  }
  m.options.robust = flaw == 4 && draw_flag("robust");

  const Samples pinned = some_of(m.samples, truth, draw("pins", 0, 2), random);
  for (size_t k = 0; k < pinned.size(); ++k)
    m.options.pins.push_back({pinned.x[k], pinned.y[k], pinned.z[k]});
  m.probed = some_of(m.samples, truth, draw_one<int>("heights", {0, 0, 3, 9}), random);
  for (double& z : m.probed.z) z += 1e-3 * random.normal();
  if (draw_flag("heights have sigmas")) m.probed_sigma.assign(m.probed.size(), 1e-3);
  // The default pin depends on where the origin is, by design.
  if (pinned.size() + m.probed.size() == 0) m.options.pins = {{m.queries.x[0], m.queries.y[0], 0}};

  if (draw_flag("given spans")) m.options.spans = {draw("spans x", 3, 14), draw("spans y", 3, 14)};
  if (draw_flag("given smoothing"))
    m.options.smoothing = std::pow(10, draw("log smoothing", -4, 0));
  m.options.base = draw("base (0 is none)", 0, 2) > 0;
  return m;
}

}  // namespace sagfit::test
