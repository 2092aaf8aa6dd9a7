#include "rough_surface.hpp"

namespace sagfit::test {
namespace {

Complex wavefront(Complex x, Complex y) {
  return 1e-4 * x * x + 2e-6 * x * y * y - 3e-8 * x * x * x * x * y + 4e-7 * y * y * y * y;
}

// Two frames that differ from the example, as a stack.
void expect_as_fit(const Samples& example, const FitOptions& options, bool has_base) {
  const Plan plan(example.view(), options);
  const size_t count = example.size(), size = plan.coefficient_count();
  Values dzdx, dzdy, found(2 * size);
  for (const double scale : {1.1, -0.5}) {
    const Samples frame = example.noisy(1e-5, 9);
    for (size_t i = 0; i < count; ++i) {
      dzdx.push_back(scale * frame.dzdx[i] + 1e-3);
      dzdy.push_back(scale * frame.dzdy[i]);
    }
  }
  plan.coefficients(dzdx, dzdy, found);
  for (size_t k = 0; k < 2; ++k) {
    const Reconstruction whole = plan.fit(std::span(dzdx).subspan(k * count, count),
                                          std::span(dzdy).subspan(k * count, count));
    EXPECT_EQ(whole.summary.base.has_value(), has_base);
    const auto own = std::span(found).subspan(k * size, size);
    const Surface surface({plan.knots_x().begin(), plan.knots_x().end()},
                          {plan.knots_y().begin(), plan.knots_y().end()}, {own.begin(), own.end()});
    // A solve by multigrid is good to a few per cent of the noise's error.
    EXPECT_LT(largest_difference(heights(surface, example), heights(whole.surface, example)),
              whole.summary.spans.x == 99 ? 5e-7 : 1e-9);
  }
}

TEST(PlanCoefficients, AreThoseOfAWholeFitForEveryKindOfPlan) {
  Samples sensor = on_grid(wavefront, 30, 30, kSquare, 25).noisy(1e-5);
  sensor.dzdx[7] = sensor.dzdy[7] = sensor.dzdy[90] = kMissing;
  sensor.wx = random_values(sensor.size(), 0.5, 2);
  expect_as_fit(sensor, {}, true);
  expect_as_fit(sensor,
                {.spans = Spans{20, 12}, .smoothing = 0.1, .pins = {{3, 4, 5}}, .base = false},
                false);
  expect_as_fit(sensor, {.pins = {{0, 0, 1}, {10, 0, 1.01}}, .base = false}, false);
  expect_as_fit(sensor, {.base = false, .lenslet = 1.7}, false);
  const Truth steep = [](Complex x, Complex y) { return conic(x, y, 40, -0.2); };
  expect_as_fit(on_grid(steep, 17, 17, kSquare, 25).noisy(1e-6), {}, true);
  expect_as_fit(with_roughness(on_grid(wavefront, 100, 100), 2, 1e-4).noisy(1e-5), {}, false);
}

TEST(PlanCoefficients, NameWhatIsWrongWithAFrame) {
  const Samples s = on_grid(wavefront, 10, 10);
  const Plan plan(s.view(), plain(4, 4));
  Values two(200), found(2 * plan.coefficient_count());
  EXPECT_ERROR(plan.coefficients(Values(150), Values(150), found), "no whole number of frames");
  EXPECT_ERROR(plan.coefficients(two, s.dzdy, found), "dzdy");
  EXPECT_ERROR(plan.coefficients(s.dzdx, s.dzdy, found), "the coefficients");
  two[130] = kMissing;
  EXPECT_ERROR(plan.coefficients(two, two, found), "in frame 1");
}

}  // namespace
}  // namespace sagfit::test
