#include "linalg/multigrid/multigrid.hpp"

#include <hwy/targets.h>

#include "dense_reference.hpp"
#include "fit/result_builder.hpp"
#include "linalg/stencil/even_trace.hpp"
#include "rough_surface.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

constexpr Spans kFrameSpans{kFrameSide - 1, kFrameSide - 1};

std::shared_ptr<PenalisedSystem> system_of(const Samples& samples, Spans spans, double smoothing) {
  auto system =
      std::make_shared<PenalisedSystem>(assemble({samples.view(), kSquare, 0}, spans), false, 0);
  system->set_smoothing(smoothing);
  return system;
}

// The same equations with nothing of the iteration in them.
StencilMatrix plain_matrix(const AnchoredSystem& system) {
  StencilMatrix matrix = system.equations().matrix.written_out();
  system.penalty().add_to(matrix, system.penalty_weight().weight);
  for (size_t node = 0; node < matrix.size(); ++node) matrix.diagonal(node) *= 1 + 1e-14;
  matrix.diagonal(system.anchor().node) += system.anchor().weight;
  return matrix;
}

TEST(RunMatrix, MultipliesAsItsEntriesSayWithEveryInstructionSet) {
  const Samples annulus =
      those_where(rough_frame(), [](double x, double y) { return std::hypot(x, y) > 4; });
  const RunMatrix matrix = assemble({annulus.view(), kSquare, 0}, kFrameSpans).matrix;
  ASSERT_EQ(matrix.row(85).even().size(), 3);  // the hole is one
  const StencilMatrix entries = matrix.written_out();
  const Values x = random_values(matrix.size());
  Values wanted(x.size());
  for (size_t node = 0; node < x.size(); ++node) {
    const size_t i = node / matrix.ny(), j = node % matrix.ny();
    for_each_coupled(matrix.nx(), matrix.ny(), i, j, [&](size_t a, size_t b) {
      wanted[node] += entries.between(i, j, a, b) * x[a * matrix.ny() + b];
    });
  }
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_LT(largest_difference(matrix.multiply(x), wanted), 1e-13);
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Multigrid, TheCoarsestLevelIsTheAssemblyOnItsKnots) {
  const Samples samples = on_grid(freeform, 193, 385, kSquare, 25);
  const NormalEquations fine = assemble({samples.view(), kSquare, 0}, {192, 384});
  const CoarseLevels levels(fine, choose_anchor(fine.matrix));
  ASSERT_EQ(levels.coarsest().basis.spans(), (Spans{24, 24}));
  const NormalEquations coarse = assemble({samples.view(), kSquare, 0}, {24, 24});
  EXPECT_LT(largest_difference(levels.coarsest().data.written_out().values(),
                               coarse.matrix.written_out().values()),
            1e-11);
  EXPECT_LT(largest_difference(levels.restricted(fine.rhs, levels.coarsest()), coarse.rhs), 1e-11);
}

TEST(Multigrid, TheCycleIsSymmetricAndTheSameOnAnyThreadsAndInstructions) {
  // Odd spans leave an unpaired one on each level.
  const auto system = system_of(on_grid(freeform, 226, 180, kSquare, 28), {225, 179}, 0.1);
  const AnchoredSystem& anchored = system->anchored();
  const auto cycle = [&](const Values& rhs, int threads) {
    Multigrid multigrid(anchored.coarse_levels()->transfers(), threads);
    EXPECT_TRUE(
        multigrid.set_up(std::make_shared<RunMatrix>(anchored.matrix().written_out(), threads)));
    Multigrid::Workspace work = multigrid.workspace();
    Values x(rhs.size(), kMissing);
    multigrid.cycle(rhs, x, work);
    return x;
  };
  const Values u = anchored.matrix().multiply(random_values(system->basis().size(), -1, 1, 1));
  const Values v = anchored.matrix().multiply(random_values(system->basis().size(), -1, 1, 2));
  const Values of_u = cycle(u, 1);
  EXPECT_NEAR(dot(v, of_u), dot(u, cycle(v, 1)), 1e-12 * dot(u, of_u));
  EXPECT_EQ(cycle(u, 3), of_u);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    EXPECT_LT(largest_difference(cycle(u, 1), of_u), 1e-4);
  }
  hwy::SetSupportedTargetsForTest(0);
}

struct FrameCase {
  const char* name;
  Samples samples;
  Spans spans;
  double smoothing;
  int most_iterations;
};

std::vector<FrameCase> frame_cases() {
  const Samples disc = rough_frame();
  Random random(5);
  Samples weighted = disc;
  for (size_t i = 0; i < disc.size(); ++i)
    weighted.wx.push_back(std::exp(random.normal() - square(disc.x[i]) / 150));
  weighted.wy = weighted.wx;
  const auto has_no_hole = [](double x, double y) {
    return std::hypot(x - 9, y) > 7 && std::hypot(x + 9, y - 5) > 1.5;
  };
  return {
      {"square", with_frame_detail(on_grid(freeform, kFrameSide, kFrameSide)), kFrameSpans, 0.2, 6},
      {"holes", those_where(disc, has_no_hole), kFrameSpans, 0.2, 9},
      {"specks", those_where(disc, [&](double, double) { return random.uniform(0, 1) > 0.15; }),
       kFrameSpans, 0.2, 9},
      {"weights", weighted, kFrameSpans, 0.2, 16},
      {"scattered", with_frame_detail(in_ring(freeform, 35000)), {175, 175}, 0.01, 14},
      {"stiff", disc, {165, 165}, 100, 8}};
}

TEST(Multigrid, AgreesWithTheDirectSolverFarBelowTheNoise) {
  for (const FrameCase& frame : frame_cases()) {
    SCOPED_TRACE(frame.name);
    const auto system = system_of(frame.samples, frame.spans, frame.smoothing);
    const NormalEquations& equations = system->equations();
    int iterations = 0;
    const Bicubic found{system->basis(),
                        system->solve(equations.rhs, {equations.totals.energy,
                                                      [&](int count) { iterations = count; }})};
    EXPECT_THAT(iterations, testing::AllOf(testing::Gt(1), testing::Le(frame.most_iterations)));
    Bicubic exact{system->basis(), equations.rhs};
    GridCholesky cholesky(equations.matrix.nx(), equations.matrix.ny(), 0);
    ASSERT_TRUE(cholesky.factor(plain_matrix(system->anchored())));
    cholesky.solve(exact.coefficients);
    Samples reference = frame.samples;
    reference.z = heights(Access::make<Surface>(exact), reference);
    EXPECT_LT(reference.rms_error(Access::make<Surface>(found)),
              0.02 * frame.samples.rms_error(Access::make<Surface>(exact)));
  }
}

TEST(Multigrid, CountsParametersAsTheDirectSolverDoes) {
  const auto system = system_of(on_grid(freeform, 171, 171), kFrameSpans, 0.2);
  const AnchoredSystem& anchored = system->anchored();
  const auto direct = make_direct_solver(anchored.matrix().grid());
  ASSERT_TRUE(direct->set_up(std::make_shared<RunMatrix>(anchored.matrix()), Conditioning::good));
  EXPECT_NEAR(
      system->effective_parameters() / direct->trace_of_share(system->equations().matrix, 4), 1,
      0.015);

  const auto frame = system_of(on_grid(bicubic, 901, 901, kSquare, 25), {900, 900}, 0.2 / 0.785);
  const RunMatrix& data = frame->equations().matrix;
  const double by_symbols = trace_by_symbols(data, frame->anchored().matrix()).value_or(0);
  EXPECT_NEAR(by_symbols / (0.785 * 901 * 901), system->effective_parameters() / (171 * 171), 0.02);
}

// With slopes at the knots and almost no penalty, a checkerboard costs nothing.
TEST(Multigrid, WhatDoesNotConvergeIsFactoredOrRefused) {
  const auto system = system_of(on_grid(freeform, 171, 171), kFrameSpans, 1e-8);
  const auto matrix = std::make_shared<RunMatrix>(system->anchored().matrix());
  const auto solver_with = [&](double bytes) {
    return make_multigrid_solver(matrix->grid(), system->anchored().coarse_levels()->transfers(),
                                 bytes);
  };
  const Values wanted = random_values(matrix->size());
  for (const Conditioning told : {Conditioning::doubtful, Conditioning::good}) {
    const auto solver = solver_with(1e10);
    ASSERT_TRUE(solver->set_up(matrix, told));
    Values rhs = matrix->multiply(wanted), x(rhs.size());
    solver->add_solution(rhs, x, {});
    EXPECT_LT(largest_difference(x, wanted), told == Conditioning::good ? 1 : 1e-4);
    add_scaled(x, -1, wanted);
    EXPECT_LT(dot(x, matrix->multiply(x)), 1e-10 * dot(wanted, matrix->multiply(wanted)));
  }
  const auto sparse = system_of(scattered(freeform, 12000), kFrameSpans, 1e-8);
  const auto starved =
      make_multigrid_solver(matrix->grid(), sparse->anchored().coarse_levels()->transfers(), 0);
  EXPECT_ERROR(starved->set_up(std::make_shared<RunMatrix>(sparse->anchored().matrix()),
                               Conditioning::doubtful),
               "does not converge on 170 x 170 spans");
}

TEST(Multigrid, TheErrorBarOfACoarseLevelIsCloseToTheExactOne) {
  for (const FrameCase& frame : frame_cases()) {
    SCOPED_TRACE(frame.name);
    const auto system = system_of(frame.samples, frame.spans, frame.smoothing);
    const Ties ties{{{-3, 1}}};
    const auto coarse =
        covariance_of(system->anchored(), ties,
                      describe_fine_level(system->anchored(), std::array{Vec3{-3, 1, 0}}), {});
    ASSERT_LE(coarse->basis().spans().x, 41);
    const Covariance exact(system->basis(), plain_matrix(system->anchored()), ties, 0);
    const Values found = coarse->variances(frame.samples.x, frame.samples.y);
    Values ratios = exact.variances(frame.samples.x, frame.samples.y);
    for (size_t i = 0; i < found.size(); ++i) ratios[i] = std::sqrt(found[i] / ratios[i]);
    std::sort(ratios.begin(), ratios.end());
    EXPECT_NEAR(ratios[ratios.size() / 2], 1, 0.1);
    EXPECT_GT(ratios[ratios.size() / 100], 0.7);
    EXPECT_LT(ratios[ratios.size() * 99 / 100], 1.25);
    // At the pin, and in the middle of each hole.
    const Values x{-3, 9, -9}, y{1, 0, 5}, in_holes = coarse->variances(x, y),
                                           exactly = exact.variances(x, y);
    EXPECT_LT(in_holes[0], 1e-6 * in_holes[1]);
    for (const size_t k : {1, 2})
      EXPECT_LT(std::abs(std::log(in_holes[k] / exactly[k])) / 2, std::log(3));
  }
}

}  // namespace
}  // namespace sagfit::test
