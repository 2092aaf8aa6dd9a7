// Each decision of a fit by itself.

#include "dense_reference.hpp"
#include "fit/base/base_choice.hpp"
#include "fit/base/form_search.hpp"
#include "fit/layout.hpp"
#include "fit/residuals/neighbourhood.hpp"
#include "fit/residuals/spline_error.hpp"
#include "fit/select/span_search.hpp"
#include "fit/weights/noise_field.hpp"
#include "support.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

Problem problem_of(const Samples& samples) {
  return {{samples.view(), kSquare, 1}, samples.size()};
}

Complex nothing(Complex, Complex) {
  return {};
}

double dense_log_determinant(Dense matrix) {
  double sum = 0;
  for (size_t k = 0; k < matrix.size(); ++k) {
    sum += std::log(matrix[k][k]);
    for (size_t r = k + 1; r < matrix.size(); ++r)
      add_scaled(matrix[r], -matrix[r][k] / matrix[k][k], matrix[k]);
  }
  return sum;
}

TEST(Score, ChangesWithTheSmoothingAsTheDenseMarginalLikelihoodDoes) {
  const Samples s = scattered(rippled, 150).noisy(1e-3);
  const auto excess = [&](double smoothing) {
    const Model model =
        fit_on_spans(problem_of(s), {5, 4}, {.fixed = smoothing, .is_compared = true}).model;
    const TensorBasis& basis = model.spline.basis;
    Dense matrix(basis.size(), Values(basis.size()));
    for (size_t i = 0; i < s.size(); ++i) {
      add_dense_row(matrix, design_row(basis, s.x[i], s.y[i], 1, 0), 1);
      add_dense_row(matrix, design_row(basis, s.x[i], s.y[i], 0, 1), 1);
    }
    const Dense penalty = dense_penalty(basis);
    const double weight = smoothing * dense_trace(matrix) / dense_trace(penalty);
    for (size_t r = 0; r < matrix.size(); ++r) add_scaled(matrix[r], weight, penalty[r]);
    matrix[0][0] += 1;  // for the piston
    const Values& c = model.spline.coefficients;
    const double objective = residual_sum(problem_of(s).samples, model.spline) +
                             weight * dot(c, dense_product(penalty, c));
    return model.score -
           (295 * std::log(objective) + dense_log_determinant(matrix) - 50 * std::log(weight));
  };
  EXPECT_NEAR(excess(1e-3), excess(30), 1e-3);
}

TEST(Score, IsTheSameOnAnySpansThatHoldTheFit) {
  const Samples s = scattered(freeform, 1000).noisy(1e-3);
  const auto score_on = [&](int spans) {
    return fit_on_spans(problem_of(s), {spans, spans}, {.is_compared = true}).model.score;
  };
  EXPECT_NEAR(score_on(12), score_on(24), 2);
  EXPECT_NEAR(score_on(12), score_on(48), 2);  // beyond the band solver
}

TEST(Subset, DependsOnThePositionsAndNotOnTheirOrder) {
  const Samples forward = scattered(nothing, 40000);
  Samples backward = forward;
  std::ranges::reverse(backward.x);
  std::ranges::reverse(backward.y);
  const auto chosen_x = [](const Samples& samples) {
    const Problem problem = problem_of(samples);
    return copy_usable(problem.samples, problem.subset(3000)).x;
  };
  const Values x = chosen_x(forward);
  EXPECT_EQ(x, chosen_x(backward));
  EXPECT_NEAR(static_cast<double>(std::ranges::count_if(x, [](double at) { return at > 12.5; })),
              750, 80);
}

// The sample at the centre of a 5 x 5 grid of pitch 1, and then the others.
std::vector<Sample> block_of(const Samples& grid) {
  std::vector<Sample> near;
  for (size_t i = 0; i < grid.size(); ++i)
    near.push_back({grid.x[i], grid.y[i], grid.dzdx[i], grid.dzdy[i], 1, 1});
  std::swap(near[0], near[12]);
  return near;
}

TEST(Neighbourhood, TellsABumpFromALoneSampleAndFromNoise) {
  const Domain box{-2, 2, -2, 2};
  const Truth bump = [](Complex x, Complex y) {
    return std::exp(-((x - 0.4) * (x - 0.4) + (y - 0.3) * (y - 0.3)) / 0.6);
  };
  EXPECT_EQ(pattern_of(block_of(on_grid(bump, 5, 5, box).noisy(1e-3))), LocalPattern::surface);
  Samples spiked = on_grid(freeform, 5, 5, box).noisy(1e-5);
  spiked.dzdy[12] += 1e-2;
  EXPECT_EQ(pattern_of(block_of(spiked)), LocalPattern::lone_sample);
  int as_noise = 0;
  for (std::uint64_t seed = 0; seed < 100; ++seed)
    as_noise +=
        pattern_of(block_of(on_grid(freeform, 5, 5, box).noisy(0.1, seed))) == LocalPattern::noise
            ? 1
            : 0;
  EXPECT_GE(as_noise, 98);
}

std::vector<LocalGradient> gradients_of(const Samples& s) {
  return local_gradients(problem_of(s), {uniform_basis(kSquare, {1, 1}), Values(16)});
}

TEST(LocalGradients, FindSurfaceInARippleAndNoneInNoise) {
  const Truth ripple = [](Complex x, Complex y) { return 1e-5 * std::sin(1.2 * x + y); };
  EXPECT_GT(surface_share(gradients_of(on_grid(ripple, 50, 50).noisy(1e-5))), 0.5);
  EXPECT_EQ(surface_share(gradients_of(on_grid(nothing, 50, 50).noisy(1e-5))), 0);
}

TEST(NoiseField, IsLearntFromTheCurlWhateverTheSurface) {
  const Truth bowl = [](Complex x, Complex y) { return 1e-7 * (x * x + 3.0 * x * y); };
  Samples samples = scattered(bowl, 4000);
  const NoiseField even(gradients_of(samples.noisy(1e-5)), kSquare);
  EXPECT_EQ(even.axis_ratio(), 1);
  EXPECT_EQ(even.place_ratio(), 1);

  Random random(9);
  for (size_t i = 0; i < samples.size(); ++i) {
    const double level = 1e-5 * std::exp2(samples.x[i] / 25);
    samples.dzdx[i] += 3 * level * random.normal();
    samples.dzdy[i] += level * random.normal();
  }
  const NoiseField field(gradients_of(samples), kSquare);
  EXPECT_NEAR(field.axis_ratio(), 3, 0.6);
  EXPECT_NEAR(std::sqrt(field.variance({20, 0}).x / field.variance({-20, 0}).x), std::exp2(1.6),
              0.5);
  EXPECT_GT(field.worst_place().x, 20);
}

TEST(SplineError, IsOfTheSizeOfTheTrueOne) {
  const Truth quartic = [](Complex x, Complex) { return 1e-6 * x * x * x * x; };
  const Samples samples = scattered(quartic, 5000);
  const Surface surface = fit(samples.view(), plain(8, 8)).surface;
  // The error is a Bernoulli polynomial, whose peak is 1.53 times its rms.
  EXPECT_NEAR(own_height_error(spline_of(surface), {3, 1}, 0.7) / samples.rms_error(surface), 1.53,
              0.25);
}

TEST(BaseChoice, TakesTheFormThatTheSurfaceHas) {
  const auto form_of = [](const Truth& truth) {
    const Samples samples = in_ring(truth, 600).noisy(1e-6);
    const Layout layout = lay_out(samples.view(), {});
    const auto base =
        choose_base(layout.problem, base_setting(layout.problem, layout.footprint.aperture(), {}));
    return base ? base->shape.form : BaseForm{};
  };
  EXPECT_EQ(form_of([](Complex x, Complex y) { return conic(x, y, 40, -0.5); }),
            BaseForm{.radial_terms = 1});
  EXPECT_EQ(form_of([](Complex x, Complex y) { return 1e-5 * (x * x * x + 2.0 * x * y * y); }),
            BaseForm{.degree = 3});
  EXPECT_EQ(form_of(nothing), BaseForm{});
}

}  // namespace
}  // namespace sagfit::test
