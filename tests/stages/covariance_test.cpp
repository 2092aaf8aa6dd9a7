#include "fit/trust/covariance.hpp"

#include "dense_reference.hpp"
#include "properties/property.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

TEST(Covariance, TheSurfaceAndSigmaEqualThoseOfTheDenseBorderedSystem) {
  check_property(15, [] {
    const std::uint64_t seed = draw_seed("seed");
    Samples s = in_ring(freeform, 120, draw("hole", 0, 12), 25, seed).noisy(1e-2, seed);
    s.wx = random_values(s.size(), 0.5, 2, seed);
    s.wy = random_values(s.size(), 0.5, 2, seed + 1);
    const Samples probed =
        in_ring(freeform, draw_one<size_t>("heights", {0, 1, 7}), 0, 25, seed + 2);
    const Values sigmas = random_values(probed.size(), 0.01, 0.1, seed);
    const Samples pinned =
        in_ring(freeform, static_cast<size_t>(draw("pins", 0, 3)), 0, 25, seed + 3);
    FitOptions options{.spans = Spans{draw("spans x", 2, 5), draw("spans y", 2, 5)},
                       .smoothing = std::pow(10, draw("log smoothing", -4, 1)),
                       .domain = kSquare,
                       .heights = {probed.x, probed.y, probed.z, sigmas},
                       .base = false};
    for (size_t k = 0; k < pinned.size(); ++k)
      options.pins.push_back({pinned.x[k], pinned.y[k], pinned.z[k]});
    const Reconstruction result = fit(s.view(), options);

    const TensorBasis& basis = spline_of(result.surface).basis;
    const size_t n = basis.size();
    const size_t size = n + result.summary.pins.size();
    Dense matrix(size, Values(size));
    Values rhs(size);
    const auto add = [&](const Values& row, double value, double weight) {
      add_dense_row(matrix, row, weight);
      add_scaled(rhs, weight * value, row);
    };
    double mean_weight = 0;
    for (size_t i = 0; i < s.size(); ++i) {
      add(design_row(basis, s.x[i], s.y[i], 1, 0), s.dzdx[i], s.wx[i]);
      add(design_row(basis, s.x[i], s.y[i], 0, 1), s.dzdy[i], s.wy[i]);
      mean_weight += (s.wx[i] + s.wy[i]) / static_cast<double>(2 * s.size());
    }
    const Dense penalty = dense_penalty(basis);
    const double lambda = result.summary.smoothing * dense_trace(matrix) / dense_trace(penalty);
    for (size_t r = 0; r < n; ++r) add_scaled(matrix[r], lambda, penalty[r]);
    const double variance = square(result.summary.slope_noise) * mean_weight;
    for (size_t k = 0; k < probed.size(); ++k) {
      add(design_row(basis, probed.x[k], probed.y[k]), probed.z[k], variance / square(sigmas[k]));
    }
    for (size_t k = n; k < size; ++k) {
      const Vec3 pin = result.summary.pins[k - n];
      const Values row = design_row(basis, pin.x, pin.y);
      for (size_t c = 0; c < n; ++c) matrix[k][c] = matrix[c][k] = row[c];
      rhs[k] = pin.z;
    }
    const Dense inverse = dense_inverse(matrix);
    const Samples at = scattered(freeform, 10, kSquare, seed + 4);
    for (size_t i = 0; i < at.size(); ++i) {
      const Values row = design_row(basis, at.x[i], at.y[i]);
      const Values response = dense_product(inverse, row);
      const double sigma = std::sqrt(variance * dot(row, response));
      RC_ASSERT(std::abs(result.uncertainty.sigma(at.x[i], at.y[i]) / sigma - 1) < 1e-7);
      RC_ASSERT(std::abs(result.surface.height(at.x[i], at.y[i]) - dot(response, rhs)) <
                1e-6 * sigma);
    }
  });
}

TEST(Covariance, KeepsToTheThreadsOfItsFit) {
  const Samples samples = on_grid(bicubic, 9, 9);
  for (const int threads : {1, 3}) {
    const Reconstruction result = fit(samples.view(), {.threads = threads});
    EXPECT_EQ(Access::data(result.uncertainty).covariance->threads(), threads);
  }
}

}  // namespace
}  // namespace sagfit::test
