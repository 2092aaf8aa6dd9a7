#include "fit/weights/uneven_noise.hpp"

#include <fmt/ranges.h>

#include <numbers>

#include "fit/weights/noise_field.hpp"
#include "fit/weights/outliers.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The curl is noise only where the spline follows the surface. Weights that were learnt from its
// own error would make that error grow. Empty if too little is left.
std::vector<LocalGradient> gradients_of_noise(const Problem& problem, const Model& model) {
  constexpr size_t kFewest = 250;  // among fewer, chance alone gives factors of two
  const Bicubic& spline = model.spline;
  std::vector<LocalGradient> gradients = model.residuals->has_weights_of(problem)
                                             ? model.residuals->gradients
                                             : local_gradients(problem, spline);
  if (gradients.size() < kFewest) return {};
  std::vector<double> levels(gradients.size());
  std::ranges::transform(gradients, levels.begin(), &LocalGradient::curl_level);
  const double noise = median(levels) / square(kMedianOfUnitNoise);
  std::erase_if(gradients, [&](const LocalGradient& g) {
    Sample s{};
    problem.samples.read(g.index, s);
    return own_slope_error(spline, s) > kOfOwnError * noise;
  });
  double curl = 0, divergence = 0;
  for (const LocalGradient& g : gradients) {
    curl += g.curl_level();
    divergence += g.divergence_level();
  }
  if (2 * gradients.size() < std::max(levels.size(), 2 * kFewest) || divergence > 2 * curl)
    gradients.clear();
  return gradients;
}

struct StudentT {
  double degrees = 0, variance = 1, log_likelihood = -kInfinity;

  // The iteration of expectation and maximisation gives a residual this weight.
  double weight(double residual) const {
    return (degrees + 1) / (degrees + square(residual) / variance);
  }
};

StudentT fit_student(std::span<const double> residuals, double degrees) {
  constexpr int kPasses = 12;  // each halves the error of the variance
  const auto count = static_cast<double>(residuals.size());
  StudentT t{degrees};
  for (int pass = 0; pass < kPasses; ++pass) {
    double sum = 0;
    for (const double r : residuals) sum += t.weight(r) * r * r;
    t.variance = sum / count;
  }
  t.log_likelihood = count * std::log(std::tgamma((degrees + 1) / 2) / std::tgamma(degrees / 2) /
                                      std::sqrt(degrees * t.variance));
  for (const double r : residuals)
    t.log_likelihood -= (degrees + 1) / 2 * std::log1p(r * r / (degrees * t.variance));
  return t;
}

// Gross outliers and features are no tails, and are left out. Ten degrees of freedom stand for
// normal noise, since uneven leverage gives its residuals about those.
std::optional<StudentT> find_tails(const Problem& problem, const Model& model,
                                   const RobustScale& scale) {
  const OutlierJudge judge(problem, model, scale);
  std::vector<double> residuals;
  const std::span<const size_t> some = problem.subset(kStatisticsSubset);
  for (size_t k = 0; const Sample& r : residuals_at(problem.samples, model.spline, some)) {
    const size_t i = some[k++];
    const Vec2 z = scale.standardise(r);
    const double size = std::sqrt(z.x * z.x + z.y * z.y);
    if (size > 2 * ResidualField::kSuspect || (size > kLargeResidual && judge.is_feature(i)))
      continue;
    if (r.wx > 0) residuals.push_back(z.x);
    if (r.wy > 0) residuals.push_back(z.y);
  }
  const StudentT best = std::ranges::max(fit_student(residuals, 3), fit_student(residuals, 5), {},
                                         &StudentT::log_likelihood);
  const double gain = best.log_likelihood - fit_student(residuals, 10).log_likelihood;
  return 2 * gain > std::log(static_cast<double>(residuals.size())) ? std::optional(best)
                                                                    : std::nullopt;
}

void weigh_tails(const Problem& problem, const Model& model, const RobustScale& scale,
                 const StudentT& tails, LearntWeights& weights) {
  const OutlierJudge judge(problem, model, scale);
  const SampleSet& samples = problem.samples;
  for_each_slice(samples.size(), slice_count(samples.size(), kSamplesPerThread, samples.threads),
                 [&](size_t, size_t begin, size_t end) {
                   for_each_residual(
                       samples, model.spline, begin, end, [&](size_t i, const Sample& r) {
                         const Vec2 z = scale.standardise(r);
                         if (std::hypot(z.x, z.y) > kLargeResidual && judge.is_feature(i)) return;
                         weights.wx[i] *= tails.weight(z.x);
                         weights.wy[i] *= tails.weight(z.y);
                       });
                 });
  weights.summary.tail_degrees = tails.degrees;
  // The weights depend on the noise itself. This is Fisher's information for such a fit.
  weights.variance_factor = (tails.degrees + 3) / (tails.degrees + 1);
}

std::string in_words(const UnevenNoise& noise, Vec2 worst) {
  std::vector<std::string> parts;
  if (noise.axis_ratio != 1) {
    const bool is_x = noise.axis_ratio > 1;
    parts.push_back(fmt::format("dzd{} is {:.2g} times as noisy as dzd{}", is_x ? 'x' : 'y',
                                is_x ? noise.axis_ratio : 1 / noise.axis_ratio, is_x ? 'y' : 'x'));
  }
  if (noise.place_ratio != 1) {
    parts.push_back(
        fmt::format("the noise is worst near ({:.3g}, {:.3g}), at {:.2g} times its least", worst.x,
                    worst.y, noise.place_ratio));
  }
  if (noise.tail_degrees > 0)
    parts.push_back(
        fmt::format("the noise has heavy tails, like Student's t with {} degrees of freedom",
                    noise.tail_degrees));
  return fmt::format("{}", fmt::join(parts, "; "));
}

}  // namespace

std::optional<LearntWeights> learn_weights(const Problem& problem, const Model& model,
                                           Tails tails) {
  constexpr double kGross = 10;  // times the robust variance; three degrees of freedom give 2.4
  // No instrument gives seven digits, so such a residual is the fit's own.
  if (model.variance() < 1e4 * problem.rounding_variance) return std::nullopt;
  // Weights from the shortest waves would be wrong for the longest, which set the heights.
  if (!model.residuals->has_noise ||
      model.residuals->own_error.bound > kOfOwnError * model.residual_sum ||
      model.variance_for_heights() > 3 * model.variance())
    return std::nullopt;
  const SampleSet& samples = problem.samples;
  const std::vector<LocalGradient> gradients = gradients_of_noise(problem, model);
  if (gradients.empty()) return std::nullopt;
  const NoiseField field(gradients, samples.domain);
  LearntWeights weights{{}, {}, {"", field.axis_ratio(), field.place_ratio()}};
  const bool is_uneven = field.axis_ratio() != 1 || field.place_ratio() != 1;
  const auto tabulate = [&] {
    for (size_t i = 0; i < samples.size(); ++i) {
      const Vec2 p{samples.slopes.x[i], samples.slopes.y[i]};
      const Vec2 variance = samples.domain.contains(p.x, p.y) ? field.variance(p) : Vec2{1, 1};
      weights.wx.push_back(1 / variance.x);
      weights.wy.push_back(1 / variance.y);
    }
  };
  if (is_uneven) tabulate();
  const Problem levelled = is_uneven ? problem.reweighted(weights.wx, weights.wy) : problem;
  const RobustScale scale = model.residuals->has_weights_of(levelled)
                                ? model.residuals->scale
                                : RobustScale(levelled, model.spline);
  const bool may_have_tails = tails == Tails::learnt && !model.residuals->correlated_noise;
  const std::optional<StudentT> student =
      may_have_tails ? find_tails(levelled, model, scale) : std::nullopt;
  if (!is_uneven && !student) return std::nullopt;
  // Those are for the user to see and decide on, and what they spread through a fit is no noise.
  if (residual_sum(levelled.samples, model.spline) >
      kGross * static_cast<double>(problem.usable) * (square(scale.x) + square(scale.y)))
    return std::nullopt;
  if (!is_uneven) tabulate();
  if (student) weigh_tails(levelled, model, scale, *student, weights);
  weights.summary.description = in_words(weights.summary, field.worst_place());
  return weights;
}

}  // namespace sagfit::detail
