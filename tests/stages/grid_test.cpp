// The short ways that samples on a grid allow, against the general ones.

#include "fit/layout.hpp"
#include "fit/samples/coverage.hpp"
#include "fit/select/model.hpp"
#include "fit/select/pixel_spectrum.hpp"
#include "rough_surface.hpp"
#include "surface/polygon.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

Samples frame_with_holes(int side) {
  return those_where(on_grid(freeform, side, side, kSquare, 25), [](double x, double y) {
    return std::hypot(x - 3, y) > 6 && std::abs(x + y - 17) > 0.4;
  });
}

TEST(PixelMap, GivesTheNeighboursAndTheCoverageThatASearchDoes) {
  const Samples samples = frame_with_holes(700);
  const Layout layout = lay_out(samples.view(), {});
  const Problem& problem = layout.problem;
  ASSERT_NE(problem.samples.grid, nullptr);
  const SampleSet plain{samples.view(), problem.samples.domain, 1};
  const Neighbours searched(plain, samples.size());
  for (const size_t i : problem.subset(2000)) {
    for (const size_t count : {3, 8, 24})
      ASSERT_EQ(problem.neighbours().nearest(i, count), searched.nearest(i, count)) << i;
  }
  const Aperture wanted = Footprint(cover(plain, samples.size())).aperture();
  const Aperture& found = layout.footprint.aperture();
  EXPECT_TRUE(std::ranges::equal(found.gaps(), wanted.gaps()));
  EXPECT_NEAR(polygon_area(found.outline()) / polygon_area(wanted.outline()), 1, 1e-5);
}

TEST(PixelMap, IsNotTrustedWithRepeatsOrStrays) {
  Samples repeated = on_grid(freeform, 30, 30), strayed = on_grid(freeform, 200, 200);
  repeated.add(freeform, repeated.x[40], repeated.y[40]);
  strayed.x[777] += 0.01;
  EXPECT_FALSE(lay_out(repeated.view(), {}).problem.samples.grid->is_one_to_one);
  EXPECT_FALSE(lay_out(strayed.view(), {}).problem.samples.grid->is_at_knots);
}

TEST(PixelSpectrum, FindsAboutTheWeightThatASearchDoes) {
  for (const double noise : {1e-5, 2e-5, 4e-5}) {
    const Samples frame = with_roughness(on_grid(bicubic, 64, 64), 3.0, 2e-4).noisy(noise);
    const Problem problem = lay_out(frame.view(), {}).problem;
    const PixelDetail found = find_pixel_detail(problem).value_or(PixelDetail{});
    ASSERT_EQ(found.spans, (Spans{63, 63})) << noise;
    const double searched =
        fit_on_spans(problem, found.spans, {}).system->anchored().penalty_weight().weight;
    EXPECT_NEAR(std::log(found.weight / searched), 0, std::log(2.5)) << noise;
  }
}

TEST(PixelSpectrum, FindsNoDetailInNoiseOrInASmoothLens) {
  const Samples lens = on_grid(rippled, 90, 90);
  const Samples waved = with_roughness(on_grid(freeform, 90, 90), 16 * 50.0 / 89, 1e-4);
  for (const Samples& frame : {lens, lens.noisy(1e-5), waved, on_grid(bicubic, 90, 90).noisy(1e-3)})
    EXPECT_FALSE(find_pixel_detail(lay_out(frame.view(), {}).problem));
}

TEST(PixelSpectrum, LeavesLongerWavesAndUnevenWeightsToTheSearch) {
  const Samples lens = on_grid(bicubic, 90, 90);
  EXPECT_FALSE(find_pixel_detail(
      lay_out(with_roughness(lens, 7 * 50.0 / 89, 2e-4).noisy(1e-5).view(), {}).problem));
  Samples frame = with_roughness(lens, 3.5 * 50.0 / 89, 2e-4).noisy(1e-5);
  EXPECT_TRUE(find_pixel_detail(lay_out(frame.view(), {}).problem));
  for (const double x : frame.x) frame.wx.push_back(std::exp(x / 10));
  EXPECT_FALSE(find_pixel_detail(lay_out(frame.view(), {}).problem));
}

}  // namespace
}  // namespace sagfit::test
