// Two statements of one problem give one answer.

#include <numeric>

#include "measurement.hpp"

namespace sagfit::test {
namespace {

constexpr int kCases = 40;

// Large fits estimate their degrees of freedom from random probes, which do not turn with the
// data. So a chosen smoothing, and with it the fit, repeats to a small share of the error bar.
void require_same(const Measurement& first, const Reconstruction& a, const Measurement& second,
                  const Reconstruction& b, double scale = 1) {
  RC_ASSERT(codes(a) == codes(b));
  RC_ASSERT(a.summary.samples_rejected == b.summary.samples_rejected);
  const Values z = heights(a.surface, first.queries);
  const Values sigma = a.uncertainty.sigma(first.queries.x, first.queries.y);
  Values other_z = heights(b.surface, second.queries);
  Values other_sigma = b.uncertainty.sigma(second.queries.x, second.queries.y);
  for (double& value : other_z) value /= scale;
  for (double& value : other_sigma) value /= scale;
  const double largest_sigma = *std::max_element(sigma.begin(), sigma.end());
  // Correlated noise is measured in bins, and a sample on an edge goes to one side.
  const bool is_white = a.summary.slope_noise_length + b.summary.slope_noise_length == 0;
  const bool is_fixed = first.options.spans && first.options.smoothing && is_white;
  const double sigma_share = is_white ? 0.1 : 0.5;
  RC_ASSERT(largest_difference(z, other_z) / largest_sigma < (is_fixed ? 1e-3 : 0.3));
  RC_ASSERT(largest_difference(sigma, other_sigma) / largest_sigma <
            (is_fixed ? 1e-3 : sigma_share));
}

// `restate` returns the factor by which it changed lengths.
void check_restatement(const std::function<double(Measurement&)>& restate) {
  check_property(kCases, [&] {
    const Measurement first = draw_measurement();
    Measurement second = first;
    const double scale = restate(second);
    require_same(first, first.fitted(), second, second.fitted(), scale);
  });
}

void move_points(Measurement& m, const std::function<Vec3(Vec3)>& move) {
  for (Samples* set : {&m.samples, &m.probed, &m.queries}) {
    for (size_t i = 0; i < set->size(); ++i) {
      const Vec3 moved = move({set->x[i], set->y[i], set->z[i]});
      set->x[i] = moved.x;
      set->y[i] = moved.y;
      set->z[i] = moved.z;
    }
  }
  for (Vec3& pin : m.options.pins) pin = move(pin);
}

TEST(Symmetry, SwappingXAndY) {
  check_restatement([](Measurement& m) {
    move_points(m, [](Vec3 p) { return Vec3{p.y, p.x, p.z}; });
    std::swap(m.samples.dzdx, m.samples.dzdy);
    std::swap(m.samples.wx, m.samples.wy);
    if (m.options.spans) std::swap(m.options.spans->x, m.options.spans->y);
    return 1;
  });
}

TEST(Symmetry, Mirroring) {
  check_restatement([](Measurement& m) {
    const bool in_x = draw_flag("in x");
    move_points(m, [&](Vec3 p) { return in_x ? Vec3{-p.x, p.y, p.z} : Vec3{p.x, -p.y, p.z}; });
    for (double& slope : in_x ? m.samples.dzdx : m.samples.dzdy) slope = -slope;
    return 1;
  });
}

TEST(Symmetry, Shifting) {
  check_restatement([](Measurement& m) {
    const Vec2 shift{0.37 * draw("shift x", -3000, 3000), 0.37 * draw("shift y", -3000, 3000)};
    move_points(m, [&](Vec3 p) { return Vec3{p.x + shift.x, p.y + shift.y, p.z}; });
    return 1;
  });
}

TEST(Symmetry, AChangeOfUnit) {
  check_restatement([](Measurement& m) {
    const double scale = draw_one<double>("scale", {1e-3, 1 / 25.4, 1e3, 1e6});
    move_points(m, [&](Vec3 p) { return Vec3{scale * p.x, scale * p.y, scale * p.z}; });
    for (double& sigma : m.probed_sigma) sigma *= scale;
    return scale;
  });
}

TEST(Symmetry, TheOrderOfSamples) {
  check_restatement([](Measurement& m) {
    Samples& s = m.samples;
    Random random(draw_seed("order"));
    for (size_t i = s.size(); i > 1; --i) {
      const auto other = static_cast<size_t>(random.uniform(0, static_cast<double>(i)));
      for (Values* column : {&s.x, &s.y, &s.z, &s.dzdx, &s.dzdy, &s.wx, &s.wy}) {
        if (!column->empty()) std::swap((*column)[i - 1], (*column)[other]);
      }
    }
    return 1;
  });
}

TEST(Symmetry, ACommonFactorOnTheWeights) {
  check_restatement([](Measurement& m) {
    const double factor = std::pow(7.3, draw("log factor", -12, 12));
    for (Values* weights : {&m.samples.wx, &m.samples.wy}) {
      weights->resize(m.samples.size(), 1);
      for (double& weight : *weights) weight *= factor;
    }
    return 1;
  });
}

Reconstruction accumulated(const Measurement& m, size_t chunk, size_t parts) {
  const Samples& s = m.samples;
  std::vector<Accumulator> sums(parts, Accumulator(kSquare, m.options.spans.value_or(Spans{})));
  for (size_t start = 0; start < s.size(); start += chunk) {
    const auto cut = [&](const Values& column) {
      return column.empty() ? std::span(column)
                            : std::span(column).subspan(start, std::min(chunk, s.size() - start));
    };
    sums[start / chunk % parts].add(
        {cut(s.x), cut(s.y), cut(s.dzdx), cut(s.dzdy), cut(s.wx), cut(s.wy)});
  }
  for (size_t k = 1; k < parts; ++k) sums[0].merge(Accumulator::deserialise(sums[k].serialise()));
  FitOptions options = m.options;
  options.heights = {m.probed.x, m.probed.y, m.probed.z, m.probed_sigma};
  return sums[0].solve(options);
}

TEST(Symmetry, Chunking) {
  check_property(kCases, [] {
    Measurement m = draw_measurement();
    m.options.spans = m.options.spans.value_or(Spans{9, 8});
    m.options.domain = kSquare;
    m.options.robust = m.options.base = false;
    m.options.even_noise = true;  // an accumulator has no samples to learn weights from
    const Reconstruction whole = accumulated(m, m.samples.size(), 1);
    require_same(m, whole, m,
                 accumulated(m, static_cast<size_t>(draw("chunk", 1, 200)),
                             static_cast<size_t>(draw("accumulators", 1, 4))));
    // Only a direct fit has the samples, to warn of what they show and to find correlated noise.
    Reconstruction direct = m.fitted();
    if (direct.summary.slope_noise_length > 0) return;
    direct.summary.warnings = whole.summary.warnings;
    require_same(m, whole, m, direct);
  });
}

}  // namespace
}  // namespace sagfit::test
