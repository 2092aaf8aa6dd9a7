#include "simulation/tiles.hpp"
#include "support.hpp"

namespace sagfit::test {
namespace {

Complex long_mirror(Complex x, Complex y) {
  return x * x / 4e5 + 2e-5 * std::sin(x / 9.0) * std::cos(y / 7.0);
}

TEST(Tiles, TheTiltsAreFoundAndLeaveTheSurface) {
  const Tiled tiled = in_tiles(long_mirror, 5, 2, 11, 2e-5, 3e-7);
  const Reconstruction result = fit(tiled.samples.view(), {.tiles = {tiled.tile}});
  EXPECT_THAT(codes(result), IsEmpty());
  EXPECT_LT(tiled.samples.rms_error(result.surface), 1e-6);
  EXPECT_GT(tiled.samples.rms_error(fit(tiled.samples.view()).surface), 3e-5);
  ASSERT_EQ(result.summary.tiles.size(), 10);
  for (size_t k = 0; const Tile& tile : result.summary.tiles) {
    EXPECT_EQ(tile.samples, 441);
    EXPECT_NEAR(tile.tilt.x, tiled.tilts[k].x, 1.5e-7);
    EXPECT_NEAR(tile.tilt.y, tiled.tilts[k++].y, 1.5e-7);
    EXPECT_NEAR(tile.slope_residual_rms, 3e-7, 4e-8);
  }
  const Values left = slope_residuals(result, tiled.samples.view()).dzdx;
  EXPECT_LT(largest_difference(left, Values(left.size())), 1.5e-6);
}

// The ripple is far too fine for the spline beside which the tilts are first found.
TEST(Tiles, DetailOnASteepLensDoesNotLeakIntoTheTilts) {
  const Truth truth = [](Complex x, Complex y) {
    return conic(x, y, 70, -0.5) + 2e-4 * std::sin(0.8 * x + 0.3 * y);
  };
  const Tiled tiled = in_tiles(truth, 3, 3, 16, 1e-3, 1e-6);
  const Reconstruction result = fit(tiled.samples.view(), {.tiles = {tiled.tile}});
  for (size_t k = 0; const Tile& tile : result.summary.tiles)
    EXPECT_NEAR(tile.tilt.x, tiled.tilts[k++].x, 5e-7);
}

TEST(Tiles, TheErrorBarIncludesTheStitching) {
  double errors = 0, stitched = 0, plain = 0;
  for (std::uint64_t seed = 1; seed <= 40; seed += 2) {
    const Tiled tiled = in_tiles(long_mirror, 7, 1, 15, 2e-5, 1e-6, seed);
    FitOptions options{.spans = Spans{20, 4}, .smoothing = 1e-4};
    const Samples level = in_tiles(long_mirror, 7, 1, 15, 0, 1e-6, seed).samples;
    plain += std::pow(fit(level.view(), options).uncertainty.sigma(50, 0), 2);
    options.tiles = {tiled.tile};
    const Reconstruction result = fit(tiled.samples.view(), options);
    for (const double x : {-50, 50})
      errors += std::pow(result.surface.height(x, 0) - long_mirror(x, 0).real(), 2) / 2;
    stitched += std::pow(result.uncertainty.sigma(50, 0), 2);
  }
  EXPECT_NEAR(std::sqrt(errors / stitched), 1, 0.35);
  EXPECT_GT(stitched, 4 * plain);
}

TEST(Tiles, WildSamplesDoNotTiltTheirTileInARobustFit) {
  Tiled tiled = in_tiles(long_mirror, 3, 1, 12, 2e-5, 1e-6);
  for (size_t i = 0; i < 441; i += 23) tiled.samples.dzdx[i] += 1e-2;
  const Reconstruction result = fit(tiled.samples.view(), {.robust = true, .tiles = {tiled.tile}});
  EXPECT_NEAR(static_cast<double>(result.summary.samples_rejected), 20, 2);
  EXPECT_LT(tiled.samples.rms_error(result.surface), 3e-6);
}

TEST(Tiles, KnownHeightsFixTheCommonTilt) {
  Tiled tiled = in_tiles(long_mirror, 3, 2, 11, 2e-5, 1e-7);
  for (double& slope : tiled.samples.dzdx) slope += 1e-4;
  FitOptions options{.tiles = {tiled.tile}};
  for (const Vec2 p : {Vec2{-18, -12}, {18, -12}, {0, 13}})
    options.pins.push_back({p.x, p.y, long_mirror(p.x, p.y).real()});
  const Reconstruction result = fit(tiled.samples.view(), options);
  EXPECT_THAT(codes(result), IsEmpty());
  EXPECT_LT(tiled.samples.rms_error(result.surface), 5e-7);
}

TEST(Tiles, OneThatIsApartOrMisplacedIsNamed) {
  const auto moved_by = [](double shift) {
    Tiled tiled = in_tiles(rippled, 4, 1, 12, 2e-5, 1e-6);
    for (size_t i = 0; i < tiled.tile.size(); ++i)
      tiled.samples.x[i] += tiled.tile[i] == 3 ? shift : 0;
    return fit(tiled.samples.view(), {.tiles = {tiled.tile, {"a", "b", "c", "d"}}});
  };
  EXPECT_THAT(message_of(moved_by(11), "tiles_apart"), HasSubstr("tile 'd' to"));
  EXPECT_THAT(codes(moved_by(0.5)), Contains("tiles_disagree"));
  EXPECT_THAT(codes(moved_by(0)), IsEmpty());
}

TEST(Tiles, LabelsThatWillNotDoAreRefused) {
  const Samples samples = on_grid(freeform, 5, 5);
  std::vector<int> tile(samples.size());
  EXPECT_ERROR(fit(samples.view(), {.tiles = {std::span(tile).first(3)}}), "3 values where 25");
  EXPECT_ERROR(Plan(samples.view(), {.tiles = {tile}}), "cannot stitch");
  tile[0] = -1;
  EXPECT_ERROR(fit(samples.view(), {.tiles = {tile}}), "numbered from 0");
  tile[0] = 5000;
  EXPECT_ERROR(fit(samples.view(), {.tiles = {tile}}), "the limit is 2000");
}

}  // namespace
}  // namespace sagfit::test
