#include "fit/plan/frame_plan.hpp"
#include "linalg/dense/smoothing_search.hpp"
#include "properties/property.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

// A penalised fit in its eigenvectors, where the restricted likelihood has a closed form.
struct SequenceModel {
  Values roughness, data;

  SequenceModel(double true_smoothing, std::uint64_t seed) {
    Random random(seed);
    for (int k = 1; k <= 300; ++k) {
      roughness.push_back(std::pow(k / 30.0, 4));
      data.push_back(random.normal() * std::sqrt(1 + 1 / (true_smoothing * roughness.back())));
    }
  }

  SmoothingEvidence at(double smoothing) const {
    SmoothingEvidence sums{};
    for (size_t k = 0; k < data.size(); ++k) {
      const double kept = 1 / (1 + smoothing * roughness[k]);
      sums.residual_sum += square((1 - kept) * data[k]);
      sums.penalty += smoothing * roughness[k] * square(kept * data[k]);
      sums.effective_parameters += kept;
    }
    return sums;
  }

  // Minus twice the log likelihood, with the noise profiled out.
  double deviance(double smoothing) const {
    const SmoothingEvidence sums = at(smoothing);
    double total = 300 * std::log(sums.residual_sum + sums.penalty);
    for (const double r : roughness) total += std::log1p(1 / (smoothing * r));
    return total;
  }

  SmoothingOutcome search(double least, double start, double most, int trials = 12) const {
    return search_smoothing({least, start, most, 300, 0, trials}, [&](double s) { return at(s); });
  }
};

TEST(SmoothingSearch, FindsTheGreatestLikelihood) {
  check_property(40, [] {
    const SequenceModel model(std::pow(10, draw("log truth", -1, 2)), draw_seed("seed"));
    const SmoothingOutcome found =
        model.search(1e-10, std::pow(10, draw("log start", -3, 3)), 1e10);
    double best = 1;
    for (const double power : linspace(-4, 6, 300)) {
      if (model.deviance(std::pow(10, power)) < model.deviance(best)) best = std::pow(10, power);
    }
    RC_ASSERT(found.stop == SmoothingStop::converged);
    RC_ASSERT(std::abs(std::log(found.smoothing / best)) < 0.5);
  });
}

TEST(SmoothingSearch, SaysWhyItStopped) {
  const SequenceModel model(1, 5);
  EXPECT_STREQ(name_of(model.search(1e2, 1e3, 1e10).stop), "floor");
  EXPECT_STREQ(name_of(model.search(1e-10, 1e-3, 1e-2).stop), "ceiling");
  EXPECT_STREQ(name_of(model.search(1e-10, 1e4, 1e10, 2).stop), "out_of_trials");
}

TEST(SpanSearch, KeepsItsTrialsAndItsReason) {
  const Samples samples = in_ring(rippled, 20000).noisy(1e-4);
  const FitSummary summary = fit(samples.view()).summary;
  const Search& search = summary.search;
  EXPECT_EQ(search.stop, "no_detail_left");
  ASSERT_GE(search.trials.size(), 3);
  EXPECT_EQ(search.trials[0].spans, (Spans{4, 4}));
  const SpanTrial& chosen = search.trials.at(search.chosen);
  EXPECT_EQ(chosen.spans, summary.spans);
  EXPECT_EQ(chosen.stop, "converged");
  EXPECT_EQ(chosen.smoothings.back().smoothing, summary.smoothing);
  EXPECT_LT(chosen.score, search.trials[0].score);
  EXPECT_EQ(fit(samples.view(), plain(5, 5)).summary.search.stop, "given");
  EXPECT_EQ(fit(on_grid(bicubic, 150, 150).view()).summary.search.stop, "exact");
}

TEST(SpanSearch, TakesAnySmoothingThatItsCoarsestSpansCan) {
  const Samples samples = on_grid(rippled, 64, 64).noisy(1e-5);
  const FitSummary summary = fit(samples.view(), {.smoothing = 1e10}).summary;
  EXPECT_EQ(summary.smoothing, 1e10);
  EXPECT_EQ(summary.search.stop, "smoothing_limit");
  EXPECT_THAT(error_of([&] { fit(samples.view(), {.smoothing = 1e12}); }),
              testing::AllOf(HasSubstr("at most"), Not(HasSubstr("fewer spans"))));
}

TEST(SpanSearch, TheSummaryGivesTheFloorThatReplacedASmoothing) {
  EXPECT_EQ(fit(on_grid(bicubic, 13, 13).view(), plain(4, 4)).summary.smoothing, kSmoothingFloor);
  const Samples lines = on_grid(freeform, 201, 11);
  const Reconstruction raised = fit(lines.view(), plain(109, 30));
  EXPECT_GT(raised.summary.smoothing, 10 * kSmoothingFloor);
  const Reconstruction again =
      fit(lines.view(), {.spans = Spans{109, 30}, .smoothing = raised.summary.smoothing});
  EXPECT_LT(largest_difference(heights(raised.surface, lines), heights(again.surface, lines)),
            1e-12);
}

TEST(SpanSearch, TheSizeCapIsNamedInRobustFitsAndPlansToo) {
  Samples samples = on_grid(rippled, 120, 120).noisy(1e-5);
  ModelRequest request{.spline = {.most_cells = 16 * 16}};
  const auto expect_capped = [](const Reconstruction& result) {
    EXPECT_EQ(result.summary.search.stop, "size_cap");
    ASSERT_THAT(codes(result), ElementsAre("under_resolved"));
    EXPECT_THAT(result.summary.warnings[0].message, HasSubstr("size cap"));
  };
  expect_capped(fit_samples(samples.view(), {}, request));
  expect_capped(FramePlan(samples.view(), {}, request).fit(samples.dzdx, samples.dzdy));
  samples.dzdx[7000] += 3e-3;
  request.is_robust = true;
  const Reconstruction robust = fit_samples(samples.view(), {}, request);
  EXPECT_EQ(robust.robust_weights[7000], 0);
  expect_capped(robust);
}

}  // namespace
}  // namespace sagfit::test
