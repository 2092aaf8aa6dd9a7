// What must hold at every size and for noise that the fit is not told of.

#include <cstring>
#include <numbers>

#include "rough_surface.hpp"

namespace sagfit::test {
namespace {

Complex wing(Complex x, Complex y) {
  const Complex t = (x * x + y * y) / 625.0;
  return t * (7.0 + t * (-17.0 + t * (19.0 + t * (-15.0 + t * (6.5 - t)))));
}

// The rms height error, relative to the pin, over the rms of sigma.
double error_over_sigma(const Reconstruction& result, const Truth& truth, const Samples& at) {
  const Vec3 pin = result.summary.pins.at(0);
  const Values z = heights(result.surface, at), sigma = result.uncertainty.sigma(at.x, at.y);
  double errors = 0, variances = 0;
  for (size_t i = 0; i < at.size(); ++i) {
    errors += std::pow(z[i] - at.z[i] + truth(pin.x, pin.y).real(), 2);
    variances += sigma[i] * sigma[i];
  }
  return std::sqrt(errors / variances);
}

TEST(AnySize, ABaseServesManySamplesAsItDoesFew) {
  const Samples at = in_ring(wing, 1000, 0, 23, 2);
  for (const size_t count : {1990, 2010, 45000}) {
    const Reconstruction result = fit(in_ring(wing, count).noisy(1e-6).view());
    EXPECT_TRUE(result.summary.base) << count;
    // Noise leaves about half of itself times the spacing.
    EXPECT_LT(at.rms_error(result.surface), 1e-6 * std::sqrt(1963.0 / static_cast<double>(count)))
        << count;
  }
}

// One span a pixel is tried from 45 across. It is then factored, and from 162 across it is
// iterated.
TEST(AnySize, TheErrorHasNoStepWhereTheSolverChanges) {
  for (const int side : {44, 45, 161, 162}) {
    const double pitch = 50.0 / (side - 1);
    const Samples frame =
        with_roughness(on_grid(freeform, side, side), 5 * pitch, 5e-5).noisy(5e-6);
    const Reconstruction result = fit(frame.view());
    EXPECT_THAT(codes(result), IsEmpty()) << side;
    EXPECT_LT(frame.rms_error(result.surface), 1.2 * 5e-6 * pitch) << side;
  }
}

TEST(AnySize, AMegapixelKeepsItsDetailInAnyOrder) {
  constexpr int kSide = 1024;
  const Samples exact =
      on_grid([](Complex x, Complex y) { return (x * x + y * y) / 200.0; }, kSide, kSide);
  Samples frame = exact.noisy(1e-5);
  for (size_t i = 0; i < frame.size(); ++i) {
    const double phase = 20 * frame.x[i] + 12 * frame.y[i];
    frame.z[i] += 1e-5 * std::sin(phase);
    frame.dzdx[i] += 20e-5 * std::cos(phase);
    frame.dzdy[i] += 12e-5 * std::cos(phase);
  }
  const Reconstruction result = fit(frame.view());
  EXPECT_THAT(codes(result), IsEmpty());
  EXPECT_LT(frame.rms_error(result.surface), 1.5 * 1e-5 * 50 / kSide);
  for (Values* column : {&frame.x, &frame.y, &frame.dzdx, &frame.dzdy})
    std::ranges::reverse(*column);
  EXPECT_LT(
      largest_difference(fit(frame.view()).surface.coefficients(), result.surface.coefficients()),
      1e-8);
}

TEST(AnySize, AMissingRowPartsALargeTurnedGrid) {
  const Samples grid = those_where(on_grid(bicubic, 400, 400, kSquare, 25),
                                   [](double, double y) { return y < 6 || y > 6.12; });
  Samples turned;
  for (size_t i = 0; i < grid.size(); ++i)
    turned.add(bicubic, 0.8 * grid.x[i] - 0.6 * grid.y[i], 0.6 * grid.x[i] + 0.8 * grid.y[i]);
  EXPECT_THAT(codes(fit(turned.view(), plain(4, 4))), ElementsAre("disconnected"));
}

// Its weights are the true ones.
Samples with_uneven_noise(Samples samples, std::uint64_t seed,
                          const std::function<Vec2(double radius)>& level) {
  Random random(seed);
  for (size_t i = 0; i < samples.size(); ++i) {
    const Vec2 sigma = level(std::hypot(samples.x[i], samples.y[i]) / 25);
    samples.dzdx[i] += sigma.x * random.normal();
    samples.dzdy[i] += sigma.y * random.normal();
    samples.wx.push_back(1 / (sigma.x * sigma.x));
    samples.wy.push_back(1 / (sigma.y * sigma.y));
  }
  return samples;
}

TEST(UnevenNoise, CostsLittleMoreThanWithTheTrueWeights) {
  const Samples exact = on_grid(freeform, 45, 45, kSquare, 25);
  const auto rim = [](double r) {
    return Vec2{1e-5 * (1 + 12 * std::pow(r, 6)), 1e-5 * (1 + 12 * std::pow(r, 6))};
  };
  const auto axis = [](double) { return Vec2{1e-5, 6e-5}; };
  for (const auto& [level, words] :
       {std::pair<std::function<Vec2(double)>, const char*>{rim, "is worst near"},
        {axis, "dzdy is"}}) {
    double learnt = 0, told = 0;
    for (std::uint64_t seed = 20; seed < 26; ++seed) {
      const Samples s = with_uneven_noise(exact, seed, level);
      const Reconstruction result = fit({s.x, s.y, s.dzdx, s.dzdy}), known = fit(s.view());
      EXPECT_THAT(result.summary.uneven_noise.value_or(UnevenNoise{}).description,
                  HasSubstr(words));
      EXPECT_FALSE(known.summary.uneven_noise);
      learnt += std::pow(exact.rms_error(result.surface), 2);
      told += std::pow(exact.rms_error(known.surface), 2);
    }
    EXPECT_LT(std::sqrt(learnt / told), 1.15) << words;
  }
}

TEST(UnevenNoise, RepeatsAndCanBeTurnedOff) {
  const Samples s = with_uneven_noise(in_ring(rippled, 2500), 30, [](double) {
    return Vec2{5e-5, 1e-5};
  });
  const Slopes slopes{s.x, s.y, s.dzdx, s.dzdy};
  const Reconstruction first = fit(slopes);
  ASSERT_TRUE(first.summary.uneven_noise);
  EXPECT_NEAR(first.summary.slope_noise / std::sqrt(13e-10), 1, 0.15);
  const Reconstruction again =
      fit(slopes, {.spans = first.summary.spans, .smoothing = first.summary.smoothing});
  EXPECT_LT(largest_difference(heights(first.surface, s), heights(again.surface, s)), 1e-11);
  EXPECT_FALSE(fit(slopes, {.even_noise = true}).summary.uneven_noise);
  EXPECT_FALSE(fit(slopes, plain(20, 20)).summary.uneven_noise);
}

TEST(UnevenNoise, HeavyTailsAreWeighedDownAndNoSampleIsDropped) {
  const Samples exact = on_grid(freeform, 40, 40);
  double learnt = 0, even = 0;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    Samples s = exact;
    Random random(seed);
    for (Values* slopes : {&s.dzdx, &s.dzdy}) {
      for (double& slope : *slopes) {
        const double above = random.normal(), a = random.normal(), b = random.normal(),
                     c = random.normal();
        slope += 1e-5 * above / std::hypot(a, b, c);
      }
    }
    const Reconstruction result = fit(s.view());
    EXPECT_GT(result.summary.uneven_noise.value_or(UnevenNoise{}).tail_degrees, 0);
    EXPECT_EQ(result.summary.samples, s.size());
    learnt += std::pow(exact.rms_error(result.surface), 2);
    even += std::pow(exact.rms_error(fit(s.view(), {.even_noise = true}).surface), 2);
  }
  EXPECT_LT(std::sqrt(learnt / even), 0.9);
}

TEST(OwnError, SigmaCoversItOnAStripAndOnFewSpans) {
  const Truth toric = [](Complex x, Complex y) {
    return conic(x, 0.0, 300, 0) + conic(0.0, y, 19, 0);
  };
  const Domain strip{-70, 70, -7, 7};
  for (const auto& [along, across] : {std::pair{51, 5}, {61, 7}, {141, 15}}) {
    const Reconstruction result = fit(on_grid(toric, along, across, strip).view());
    EXPECT_LT(error_over_sigma(result, toric, scattered(toric, 500, strip)), 2) << across;
  }
  const Reconstruction stiff = fit(in_ring(freeform, 8000).view(), plain(10, 10));
  EXPECT_THAT(error_over_sigma(stiff, freeform, in_ring(freeform, 500, 0, 24, 3)),
              testing::AllOf(testing::Gt(0.2), testing::Lt(2)));
}

TEST(Diagnosis, NamesAVortexAndDoesNotBlameTheAxes) {
  for (Samples samples : {on_grid(freeform, 48, 48, kSquare, 25), in_ring(freeform, 5000)}) {
    for (size_t i = 0; i < samples.size(); ++i) {
      const double x = samples.x[i] - 4.3, y = samples.y[i] + 2.1,
                   turn = 633e-6 / (2 * std::numbers::pi);
      samples.dzdx[i] -= turn * y / (x * x + y * y);
      samples.dzdy[i] += turn * x / (x * x + y * y);
    }
    EXPECT_THAT(message_of(fit(samples.noisy(1e-6).view()), "not_integrable"), HasSubstr("vortex"));
  }
}

TEST(RobustFit, KeepsABumpThatIsOnlyFourSamplesWide) {
  for (const Vec2 at : {Vec2{6.6, 3.1}, {-11.2, 8.4}, {0.3, -14.9}}) {
    const Truth part = [&](Complex x, Complex y) {
      return conic(x, y, 60, -1.3) +
             1e-3 * std::exp(-((x - at.x) * (x - at.x) + (y - at.y) * (y - at.y)) / 1.1);
    };
    const Samples samples = on_grid(part, 41, 41, kSquare, 25).noisy(5e-6);
    for (const bool robust : {false, true}) {
      const Surface surface = fit(samples.view(), {.robust = robust}).surface;
      EXPECT_NEAR(surface.height(at.x, at.y), part(at.x, at.y).real(), 2.5e-4)
          << at.x << " " << robust;
    }
  }
}

TEST(RobustFit, KeepsANoisySideAndABumpInRoundedSlopes) {
  const Samples exact = on_grid(freeform, 40, 40, kSquare, 25), loud = exact.noisy(3e-4, 8);
  Samples side = exact.noisy(2e-5);
  for (size_t i = 0; i < side.size(); ++i) {
    if (side.x[i] < 15) continue;
    side.dzdx[i] = loud.dzdx[i];
    side.dzdy[i] = loud.dzdy[i];
  }
  EXPECT_LT(error_over_sigma(fit(side.view(), {.robust = true}), freeform, exact), 2.5);

  const Truth bump = [](Complex x, Complex y) {
    return 0.002 * x + 1e-3 * std::exp(-((x - 6.0) * (x - 6.0) + y * y) / 12.0);
  };
  Samples rounded = on_grid(bump, 40, 40, kSquare, 25);
  for (Values* slopes : {&rounded.dzdx, &rounded.dzdy}) {
    for (double& slope : *slopes) slope = std::round(slope * 1e6) / 1e6;
  }
  const Reconstruction result = fit(rounded.view(), {.robust = true});
  EXPECT_EQ(result.summary.samples_rejected, 0);
  EXPECT_LT(rounded.rms_error(result.surface), 2e-6);
  EXPECT_THAT(codes(fit(rounded.view())), IsEmpty());
}

TEST(OwnError, SigmaCoversATipUnderThePinAndStaysSmallOnACross) {
  const Truth cone = [](Complex x, Complex y) { return 0.03 * std::sqrt(x * x + y * y + 0.2); };
  const Samples tipped = on_grid(cone, 38, 38, kSquare, 25).noisy(1e-5);
  EXPECT_LT(error_over_sigma(fit(tipped.view()), cone, tipped), 2);
  Samples cross;
  for (int k = -60; k <= 60; ++k) {
    cross.add(freeform, k * 0.4, 0);
    cross.add(freeform, 0, k * 0.4);
  }
  EXPECT_THAT(error_over_sigma(fit(cross.noisy(1e-5).view()), freeform, cross),
              testing::AllOf(testing::Gt(0.2), testing::Lt(2.5)));
}

TEST(Plan, SaysWhenAFrameIsRougherThanItsExampleAndGivesEachFrameItsOwnBase) {
  const auto lens = [](double radius, double bump) -> Truth {
    return [=](Complex x, Complex y) {
      return conic(x, y, radius, -0.5) + bump * std::exp(-((x - 8.0) * (x - 8.0) + y * y) / 6.0);
    };
  };
  const auto frame = [&](double radius, double bump) {
    return on_grid(lens(radius, bump), 35, 35, kSquare, 25).noisy(1e-5, 3);
  };
  const Plan plan(on_grid(lens(40, 0), 35, 35, kSquare, 25).noisy(1e-5).view());
  const Samples flatter = frame(60, 0), bumped = frame(40, 1e-3);
  const Reconstruction result = plan.fit(flatter.dzdx, flatter.dzdy);
  EXPECT_NEAR(result.summary.base.value_or(Base{}).radius, 60, 0.01);
  EXPECT_THAT(codes(result), IsEmpty());
  EXPECT_THAT(message_of(plan.fit(bumped.dzdx, bumped.dzdy), "under_resolved"),
              HasSubstr("rougher"));
}

TEST(Accumulator, RefusesBytesWhoseTotalsDoNotFitTheirMoments) {
  Accumulator accumulator(kSquare, {3, 3});
  accumulator.add(scattered(bicubic, 100).view());
  const auto with = [&](size_t offset, auto value) {
    std::string bytes = accumulator.serialise();
    std::memcpy(&bytes[offset], &value, sizeof value);
    return bytes;
  };
  // The counts of samples and of equations, the weight and the energy.
  for (const std::string& bytes : {with(80, std::uint64_t{7}), with(96, std::uint64_t{900}),
                                   with(104, 150.0), with(112, -1.0), with(112, kMissing)})
    EXPECT_ERROR(Accumulator::deserialise(bytes), "damaged");
  EXPECT_EQ(Accumulator::deserialise(with(104, 200.0)).samples(), 100);
}

}  // namespace
}  // namespace sagfit::test
