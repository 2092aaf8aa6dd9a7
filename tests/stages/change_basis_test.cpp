#include "surface/change_basis.hpp"

#include "fit/assembly/normal_equations.hpp"
#include "fit/base/radial_profile.hpp"
#include "properties/property.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

TEST(ChangeOfBasis, KnotInsertionAndCollocationKeepASpline) {
  check_property(20, [] {
    const Spans spans{draw("spans x", 1, 9), draw("spans y", 1, 9)};
    const TensorBasis basis = uniform_basis(kSquare, spans);
    const Bicubic coarse{basis, random_values(basis.size(), -1, 1, draw_seed("seed"))};
    const TensorBasis finer =
        uniform_basis(kSquare, {spans.x * draw("times x", 1, 4), spans.y * draw("times y", 1, 4)});
    const Bicubic inserted = refined(coarse, finer);
    const Samples at = scattered(bicubic, 50);
    RC_ASSERT(largest_difference(heights(Access::make<Surface>(inserted), at),
                                 heights(Access::make<Surface>(coarse), at)) < 1e-13);
    const Bicubic met = collocate(finer, [&](double x, double y) { return coarse.height({x, y}); });
    RC_ASSERT(largest_difference(met.coefficients, inserted.coefficients) < 1e-12);
  });
}

TEST(RadialProfile, IsTheConicAndGoesOnSmoothlyWhereThatEnds) {
  RadialProfile sphere(1.0 / 676, 0, 625);
  sphere.set_amounts({sphere.conic_amount(1.0 / 26)});
  EXPECT_NEAR(sphere.at(576)[0] - sphere.at(0)[0], 16, 1e-13);
  EXPECT_NEAR(sphere.at(626)[0] - sphere.at(0)[0], 26 - std::sqrt(50), 1e-7);
  for (const double q : {300.0, 640.0, 1250.0}) {
    EXPECT_NEAR((sphere.at(q + 1e-3)[0] - sphere.at(q - 1e-3)[0]) / 2e-3, sphere.at(q)[1], 1e-9);
    EXPECT_LT(sphere.at(q)[1], 2 * sphere.at(625)[1]);
  }
}

}  // namespace
}  // namespace sagfit::test
