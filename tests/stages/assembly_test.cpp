#include <hwy/targets.h>

#include "dense_reference.hpp"
#include "fit/assembly/line_assembly.hpp"
#include "fit/assembly/pixel_assembly.hpp"
#include "fit/samples/problem.hpp"
#include "support.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

void expect_plain_assembly(const Samples& samples, size_t cells_per_span) {
  Moments moments({kSquare, 5 * cells_per_span, 3 * cells_per_span});
  moments.add(samples.view(), 1);
  const NormalEquations equations = assemble(moments, {5, 3}, 1);
  const size_t size = equations.basis.size();
  std::vector<Values> columns(size, Values(size));
  Values rhs(size);
  for (size_t k = 0; k < 2 * samples.size(); ++k) {
    const size_t i = k / 2;
    const double slope = (k % 2 == 1 ? samples.dzdx : samples.dzdy)[i];
    const double weight = samples.wx.empty() ? 1 : (k % 2 == 1 ? samples.wx : samples.wy)[i];
    if (std::isnan(slope)) continue;
    const Values row = design_row(equations.basis, samples.x[i], samples.y[i], k % 2, 1 - k % 2);
    add_scaled(rhs, weight * slope, row);
    for (size_t c = 0; c < size; ++c) add_scaled(columns[c], weight * row[c], row);
  }
  EXPECT_LT(largest_difference(equations.rhs, rhs), 1e-13);
  for (size_t c = 0; c < size; ++c) {
    Values unit(size);
    unit[c] = 1;
    EXPECT_LT(largest_difference(equations.matrix.multiply(unit), columns[c]), 1e-13);
  }
}

TEST(Assembly, MomentsEqualPlainAssemblyWithEveryInstructionSet) {
  Samples even = scattered(rippled, 1100);
  even.add(rippled, 25, 25);
  Samples weighted = even;
  weighted.wx = random_values(even.size(), 0, 2, 1);
  weighted.wy = random_values(even.size(), 0, 2, 2);
  weighted.dzdy[5] = kMissing;
  const Surface surface = spline_through(bicubic, 7);
  const Samples truth = scattered(bicubic, 101);
  const Samples large = scattered(bicubic, 20000);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    expect_plain_assembly(even, 1);
    expect_plain_assembly(weighted, 1);
    expect_plain_assembly(weighted, 2);
    EXPECT_LT(truth.rms_error(surface), 1e-14);
    // A band solve, and a sparse one.
    EXPECT_LT(large.rms_error(fit(large.view(), plain(9, 9)).surface), 1e-11);
    EXPECT_LT(large.rms_error(fit(large.view(), plain(50, 50)).surface), 1e-10);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Assembly, LinesEqualMomentsAndAGridRepeatsItsStencil) {
  const Domain box{3, 40, -25, 25};
  Samples weighted = scattered(rippled, 9000);
  weighted.wx = random_values(weighted.size(), 0, 2, 1);
  weighted.dzdy[5] = kMissing;
  const Samples disc = on_grid(rippled, 71, 91, box, 38), denser = on_grid(rippled, 200, 181, box);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const Samples* samples : std::array<const Samples*, 3>{&weighted, &disc, &denser}) {
      const NormalEquations found = assemble_by_lines({samples->view(), box, 2}, {70, 90});
      const NormalEquations wanted = assemble({samples->view(), box, 1}, {70, 90});
      EXPECT_EQ(found.totals.equations, wanted.totals.equations);
      EXPECT_EQ(found.totals.skipped, wanted.totals.skipped);
      // Positions are rounded to a billionth of a span.
      EXPECT_LT(largest_difference(found.rhs, wanted.rhs), 1e-8);
      const StencilMatrix matrix = found.matrix.written_out();
      EXPECT_LT(largest_difference(matrix.values(), wanted.matrix.written_out().values()), 1e-7);
      EXPECT_EQ(found.matrix.row(20).even().size(), samples == &weighted ? 0 : 1);
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Assembly, PixelsEqualMomentsOnAnyMaskAndWeights) {
  const Domain box{3, 40, -25, 25};
  const Samples disc = on_grid(rippled, 71, 141, box, 38), narrow = on_grid(rippled, 2, 40, box);
  Samples patchy = disc;
  patchy.wx = random_values(disc.size(), 0, 2, 1);
  for (size_t i = 0; i < disc.size(); i += 37)
    (i % 2 == 0 ? patchy.dzdx : patchy.dzdy)[i] = kMissing;
  const Samples square = on_grid(rippled, 150, 150, box);
  for (const Samples* samples : std::array<const Samples*, 4>{&disc, &patchy, &square, &narrow}) {
    const Domain own = survey({samples->view(), kWholePlane, 1}).bounds;
    const Problem problem({samples->view(), own, 2}, samples->size());
    ASSERT_TRUE(problem.samples.grid != nullptr && problem.samples.grid->is_at_knots);
    const NormalEquations found = assemble_by_pixels(problem.samples);
    const NormalEquations wanted = assemble({samples->view(), own, 1}, found.basis.spans());
    EXPECT_EQ(found.totals.equations, wanted.totals.equations);
    EXPECT_NEAR(found.totals.energy / wanted.totals.energy, 1, 1e-12);
    EXPECT_LT(largest_difference(found.rhs, wanted.rhs), 1e-8);
    EXPECT_LT(largest_difference(found.matrix.written_out().values(),
                                 wanted.matrix.written_out().values()),
              1e-7);
  }
}

}  // namespace
}  // namespace sagfit::test
