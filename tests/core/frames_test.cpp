#include "support.hpp"

namespace sagfit::test {
namespace {

// The same points again and again, with this much astigmatism or ripple at the rim in each frame.
struct Frames {
  Samples samples;
  std::vector<int> frame;

  Frames(const Values& amounts, const Truth& term, double noise = 1e-6) {
    const Samples grid = on_grid(freeform, 21, 21, kSquare, 25);
    for (int k = 0; const double amount : amounts) {
      const Truth truth = [&](Complex x, Complex y) {
        return (x * x + y * y) / 200.0 + amount * term(x, y);
      };
      for (size_t i = 0; i < grid.size(); ++i) samples.add(truth, grid.x[i], grid.y[i]);
      frame.resize(samples.size(), k++);
    }
    samples = samples.noisy(noise);
  }
};

Complex saddle(Complex x, Complex y) {
  return (x * x - y * y) / 625.0;
}

TEST(Frames, EachHasItsOwnSurface) {
  const Values amounts = {1e-4, 1e-4, 7e-4};
  const Frames all(amounts, saddle);
  const std::vector<Reconstruction> results =
      fit_frames(all.samples.view(), {all.frame, {"a", "b", "c"}});
  ASSERT_EQ(results.size(), 3);
  for (size_t k = 0; k < 3; ++k)
    EXPECT_NEAR(results[k].surface.height(25, 0) - 625.0 / 200, amounts[k], 1e-5);
  EXPECT_EQ(results[2].summary.frame, "c");
}

TEST(Frames, ARougherOneGetsAModelOfItsOwn) {
  const Frames all({0, 0, 1e-4}, [](Complex x, Complex) { return std::sin(x / 3.0); });
  const Reconstruction last = fit_frames(all.samples.view(), {all.frame}).back();
  EXPECT_THAT(codes(last), IsEmpty());
  EXPECT_NEAR(last.surface.height(4.5, 0) - 4.5 * 4.5 / 200, 1e-4 * std::sin(1.5), 5e-6);
}

// On a disc the saddle has an rms of 1 / sqrt(6), and these amounts a standard deviation of 2e-4.
TEST(Frames, TheAverageHasTheRepeatabilityAndAnErrorBarFromTheScatter) {
  Frames all({1e-4, 3e-4, 5e-4}, saddle);
  for (const bool has_dropout : {false, true}) {
    if (has_dropout) all.samples.dzdx[40] = all.samples.dzdy[40] = kMissing;
    const Reconstruction mean = average_frames(all.samples.view(), {all.frame});
    EXPECT_THAT(codes(mean), IsEmpty());
    EXPECT_NEAR(mean.surface.height(20, 0) - 2, 0.64 * 3e-4, 5e-6);
    const Repeatability spread = mean.summary.repeatability.value_or(Repeatability{});
    EXPECT_EQ(spread.frames, 3);
    EXPECT_NEAR(spread.rms, 2e-4 / std::sqrt(6), 6e-6);
    EXPECT_NEAR(mean.uncertainty.sigma(20, 0), 0.64 * 2e-4 / std::sqrt(3), 8e-6);
  }
}

TEST(Frames, TiltedOnesWithDropoutsAverageToTheirMean) {
  Frames all({-2e-4, 5e-5, 1.5e-4}, [](Complex x, Complex) { return x; });
  for (size_t i = 0; i < all.frame.size(); i += 29)
    all.samples.dzdx[i] = all.samples.dzdy[i] = kMissing;
  const Reconstruction mean = average_frames(all.samples.view(), {all.frame});
  const Truth bowl = [](Complex x, Complex y) { return (x * x + y * y) / 200.0; };
  EXPECT_LT(in_ring(bowl, 200, 0, 24).rms_error(mean.surface), 2e-6);
  EXPECT_LT(mean.uncertainty.sigma(20, 0), 1e-5);
}

TEST(Frames, ThoseThatDifferAreNotMergedInSilence) {
  EXPECT_THAT(codes(fit(Frames({0, 0, 0}, saddle).samples.view())), IsEmpty());
  EXPECT_THAT(message_of(fit(Frames({0, 0, 2e-4}, saddle).samples.view()), "repeated_positions"),
              HasSubstr("--frames"));
  // No one pair differs beyond its noise, but they all differ the same way.
  const Frames tilted({0, 1.3e-6}, [](Complex x, Complex) { return x; });
  EXPECT_THAT(codes(fit(tilted.samples.view())), Contains("repeated_positions"));
}

}  // namespace
}  // namespace sagfit::test
