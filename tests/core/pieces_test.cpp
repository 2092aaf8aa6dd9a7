#include "fit/trust/added_variance.hpp"
#include "support.hpp"

namespace sagfit::test {
namespace {

Complex in_flange(Complex x, Complex y) {
  const Complex sag = conic(18, 0, 60, 0) - conic(x, y, 60, 0);
  return sag.real() > 0 ? sag : 0;
}

Complex roofed(Complex x, Complex y) {
  const Complex across = 0.8 * x + 0.6 * y - 4.0;
  return freeform(x, y) + (across.real() > 0 ? 0.02 * across : 0);
}

Complex many_lenses(Complex x, Complex y) {
  return lens_array(x, y, 12.5, 200);
}

// The rms error against the height at the origin, and that over the rms of sigma.
Vec2 errors_of(const Reconstruction& result, const Truth& truth, const Samples& at) {
  double errors = 0, variances = 0;
  for (size_t i = 0; i < at.size(); ++i) {
    errors += std::pow(result.surface.height(at.x[i], at.y[i]) - at.z[i] + truth(0, 0).real(), 2);
    variances += std::pow(result.uncertainty.sigma(at.x[i], at.y[i]), 2);
  }
  return {std::sqrt(errors / static_cast<double>(at.size())), std::sqrt(errors / variances)};
}

auto only_a_crease() {
  return testing::AnyOf(ElementsAre("creased"), ElementsAre("creased", "under_resolved"));
}

TEST(Pieces, ACreaseIsNamedAndNothingElse) {
  for (const Truth truth : {in_flange, roofed, many_lenses}) {
    for (const Samples& samples : {on_grid(truth, 50, 50), in_ring(truth, 2500)})
      EXPECT_THAT(codes(fit(samples.noisy(1e-5).view())), only_a_crease());
  }
  const Reconstruction smooth = fit(on_grid(rippled, 50, 50).noisy(1e-5).view(), {.pieces = true});
  EXPECT_THAT(codes(smooth), IsEmpty());
  EXPECT_EQ(smooth.summary.pieces.size(), 1);
}

TEST(Pieces, ACreaseIsFoundBetweenTheLinesOfAScan) {
  const Truth folded = [](Complex x, Complex y) {
    return freeform(x, y) + (y.real() > 4.1 ? 0.05 * (y - 4.1) : 0);
  };
  EXPECT_THAT(codes(fit(on_grid(folded, 80, 40).noisy(1e-5).view())), only_a_crease());
}

TEST(Pieces, ThePinOnATipIsNamed) {
  const Truth cone = [](Complex x, Complex y) {
    return 0.1 * std::sqrt((x - 0.2) * (x - 0.2) + y * y);
  };
  const Samples samples = on_grid(cone, 50, 50).noisy(1e-5);
  EXPECT_THAT(codes(fit(samples.view())), Contains("pin_on_tip"));
  EXPECT_THAT(codes(fit(samples.view(), {.pins = {{10, 0, 0}}})), Not(Contains("pin_on_tip")));
}

TEST(Pieces, EachIsRightToTheNoiseAndSigmaCoversTheirOffsets) {
  for (const Truth truth : {in_flange, roofed}) {
    const Reconstruction result = fit(in_ring(truth, 4000).noisy(1e-5).view(), {.pieces = true});
    EXPECT_THAT(codes(result), IsEmpty());
    ASSERT_EQ(result.summary.pieces.size(), 2);
    EXPECT_GT(result.summary.pieces[0].area, result.summary.pieces[1].area);
    EXPECT_NEAR(result.summary.slope_noise, 1e-5, 5e-7);
    EXPECT_LT(scattered(truth, 300, {-12, 0, -12, 0}).rms_error(result.surface), 8e-6);
    EXPECT_LT(errors_of(result, truth, in_ring(truth, 500, 0, 24, 4)).y, 2.5);
  }
}

// The samples are 0.85 apart, and the creases lie along their rows.
TEST(Pieces, AnArrayHasARowForEachLensAndAnOpenOffsetAlongAGrid) {
  const Domain box{-17.3, 19.9, -17.9, 19.3};
  const Reconstruction result =
      fit(on_grid(many_lenses, 45, 45, box).noisy(1e-5).view(), {.pieces = true});
  ASSERT_EQ(result.summary.pieces.size(), 9);
  EXPECT_NEAR(result.uncertainty.sigma(13, 0), 12.5 / 200 * 0.845 / std::sqrt(12), 2e-3);
  EXPECT_LT(errors_of(result, many_lenses, scattered(many_lenses, 500, box)).y, 2);
  const Analysis analysis = inspect(
      result, {.nominal = Prescription{1.0 / 200, -1}, .tolerances = {.rms = Length{30, "nm"}}});
  EXPECT_EQ(analysis.verdict, Verdict::pass);
  for (const Analysis& lens : analysis.pieces) {
    EXPECT_NEAR(lens.sphere.radius, 200, 0.3);
    EXPECT_NEAR(std::remainder(lens.sphere.vertex.x - 1.3, 12.5), 0, 1e-3);
  }
  EXPECT_EQ(inspect(result, {.nominal = Prescription{1.0 / 199, -1},
                             .tolerances = {.rms = Length{30, "nm"}}})
                .verdict,
            Verdict::fail);
  EXPECT_ERROR(piece_of(result, 10), "the surface has 9");
}

TEST(Pieces, SamplesThatLieAcrossACreaseAreLeftOut) {
  Samples samples = on_grid(roofed, 60, 60);
  for (size_t i = 0; i < samples.size(); ++i) {
    const double across = 0.8 * samples.x[i] + 0.6 * samples.y[i] - 4;
    const double share = std::clamp(across / 0.8 + 0.5, 0.0, 1.0) - (across > 0 ? 1 : 0);
    samples.dzdx[i] += 0.016 * share;
    samples.dzdy[i] += 0.012 * share;
  }
  const Reconstruction result = fit(samples.noisy(1e-5).view(), {.pieces = true});
  EXPECT_EQ(result.summary.pieces.size(), 2);
  EXPECT_GT(result.summary.samples_skipped, 60);
  EXPECT_THAT(codes(result), Not(Contains("outliers")));
  EXPECT_THAT(codes(result), Not(Contains("disconnected")));
  EXPECT_LT(scattered(roofed, 300, {-12, 0, -12, 0}).rms_error(result.surface), 1e-5);
}

TEST(Pieces, APinBesideACreaseLeavesEveryHeightInDoubt) {
  const Truth ridge = [](Complex x, Complex) {
    return (x.real() > 0.3 ? 0.02 : -0.02) * (x - 0.3);
  };
  const Reconstruction result =
      fit(on_grid(ridge, 40, 40).noisy(1e-5).view(), {.pins = {{0.1, 0, 0.004}}, .pieces = true});
  for (const double x : {-10, 10})
    EXPECT_LT(std::abs(result.surface.height(x, 0) - ridge(x, 0).real()),
              2 * result.uncertainty.sigma(x, 0));
}

TEST(Pieces, LabelsAndPinsGiveARealStep) {
  const Truth stepped = [](Complex x, Complex y) {
    return freeform(x, y) + (x.real() > 3 ? 0.5 : 0.0);
  };
  const Samples samples = on_grid(stepped, 41, 41).noisy(1e-6);
  std::vector<int> side;
  for (const double x : samples.x) side.push_back(x > 3 ? 1 : 0);
  const Reconstruction result =
      fit(samples.view(), {.pins = {{0, 0, 0}, {10, 0, stepped(10, 0).real()}},
                           .piece_labels = {side, {"low", "high"}}});
  EXPECT_THAT(codes(result), IsEmpty());
  EXPECT_EQ(result.summary.pieces.at(1).name, "high");
  EXPECT_LT(errors_of(result, stepped, samples).x, 5e-6);
  EXPECT_NEAR(result.uncertainty.sigma(3, 0), 0.25, 0.01);
  EXPECT_THAT(codes(fit(samples.view(), {.piece_labels = {side}})), ElementsAre("step_unseen"));
}

TEST(Pieces, ARayMeetsThePieceThatOwnsItsPoint) {
  const Reconstruction result = fit(in_ring(roofed, 3000).view(), {.pieces = true});
  System system;
  system.elements.push_back({.shape = result.surface});
  const Tracer tracer(system);
  for (const double x : {-10.0, 4.7, 5.3, 15.0}) {
    const Vec3 met = tracer.trace({{x, 0, -20}, {0, 0, 1}}).ray.position;
    EXPECT_NEAR(met.z, result.surface.height(x, 0), 1e-12);
    EXPECT_NEAR(result.surface.gradient(x, 0).x, roofed({x, 1e-30}, 0).imag() * 1e30, 1e-6);
  }
}

TEST(Pieces, TheErrorOfAReferenceReachesEveryPiece) {
  Reconstruction result = fit(on_grid(roofed, 50, 50).noisy(1e-6).view(), {.pieces = true});
  const Reconstruction reference = fit(on_grid(rippled, 50, 50).noisy(1e-3).view());
  detail::add_variance_of(reference, result);
  for (const double x : {-20.0, 20.0})
    EXPECT_GT(result.uncertainty.sigma(x, x), 0.8 * reference.uncertainty.sigma(x, x));
}

TEST(Pieces, AnOddLensAmongManyKeepsItsOwnShape) {
  for (const Vec2 place : {Vec2{-18.7, -19.3}, {21.3, 20.7}, {1.3, 20.7}}) {
    const Truth odd = [&](Complex x, Complex y) {
      const Complex r2 = (x - place.x) * (x - place.x) + (y - place.y) * (y - place.y);
      return lens_array(x, y, 5, 60) + 1e-4 * std::exp(-r2);
    };
    const Reconstruction result =
        fit(on_grid(odd, 165, 165, {-26, 28.6, -26.6, 28}).noisy(1e-6).view(), {.pieces = true});
    ASSERT_EQ(result.summary.pieces.size(), 121);
    EXPECT_NEAR(
        result.surface.height(place.x, place.y) - result.surface.height(place.x + 2, place.y),
        (odd(place.x, place.y) - odd(place.x + 2, place.y)).real(), 5e-6);
  }
}

}  // namespace
}  // namespace sagfit::test
