#include "fit/base/base_choice.hpp"

#include "fit/base/form_search.hpp"
#include "fit/samples/folds.hpp"
#include "fit/samples/sampling.hpp"
#include "surface/shape.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The search takes a third of a second on this many. On more, a gentle surface gains nothing.
constexpr size_t kSearchedSamples = 2000;

double sum_of(const std::vector<double>& values) {
  return std::reduce(values.begin(), values.end());
}

// Fits without each fold in turn, and keeps each sample's squared error while it was held out.
class CrossValidation {
 public:
  CrossValidation(const Problem& problem, const SampleCopy& samples, Vec2 axis,
                  const std::shared_ptr<const BaseSetting>& setting)
      : problem_(problem), samples_(samples), folds_(deal_folds(samples.points(), axis)) {
    for (int fold = 0; fold <= *std::max_element(folds_.begin(), folds_.end()); ++fold) {
      SampleCopy rest = samples;
      for (size_t i = 0; i < rest.size(); ++i) {
        if (folds_[i] == fold) rest.wx[i] = rest.wy[i] = 0;
      }
      without_fold_.emplace_back(std::move(rest), setting);
    }
  }

  std::vector<BaseShape> replicates(const BaseShape& base) {
    std::vector<BaseShape> shapes;
    for (BaseRegression& regression : without_fold_)
      shapes.push_back(regression.fit(base.form, base.pose));
    return shapes;
  }

  // Of a spline like `model`, on what the replicates leave if there are any.
  std::vector<double> errors(const Model& model, std::span<const BaseShape> replicates) const {
    std::vector<double> squares(samples_.size());
    for (size_t fold = 0; fold < without_fold_.size(); ++fold) {
      SampleCopy rest = without_fold_[fold].samples();
      if (!replicates.empty()) rest = departure_from(replicates[fold], std::move(rest));
      const Bicubic spline =
          fit_on_spans(with_slopes(problem_, rest), model.spans(), {model.smoothing}).model.spline;
      for (size_t i = 0; i < rest.size(); ++i) {
        if (folds_[i] != static_cast<int>(fold)) continue;
        const SurfacePoint at = spline.at(rest.x[i], rest.y[i]);
        squares[i] = samples_.wx[i] * square(rest.dzdx[i] - at.dzdx) +
                     samples_.wy[i] * square(rest.dzdy[i] - at.dzdy);
      }
    }
    return squares;
  }

 private:
  Problem problem_;
  const SampleCopy& samples_;
  std::vector<int> folds_;
  std::vector<BaseRegression> without_fold_;
};

// By a paired test. A few samples at a steep rim can hold all of the error, and then decide alone.
bool predicts_better(const std::vector<double>& with_base, const std::vector<double>& without) {
  constexpr double kSigmas = 1.5;     // a wrong choice in a near tie costs little
  constexpr double kDecisive = 0.25;  // half the rms
  std::vector<double> gains = without;
  add_scaled(gains, -1, with_base);
  return sum_of(gains) > kSigmas * std::sqrt(dot(gains, gains)) ||
         sum_of(with_base) < kDecisive * sum_of(without);
}

void check_nominal(const Shape& nominal, const SampleCopy& samples) {
  if (const auto* prescription = std::get_if<Prescription>(&nominal))
    check_prescription(*prescription);
  for (const Vec2 p : samples.points()) {
    const auto* surface = std::get_if<Surface>(&nominal);
    // A saved surface ends at its own outermost samples, and its edge pieces continue a little.
    constexpr double kOverhang = 0.05;
    const bool reaches = surface == nullptr ? !std::isnan(sag(nominal, p.x, p.y)) : [&] {
      const Domain box = surface->domain();
      return std::max({box.x_min - p.x, p.x - box.x_max, box.y_min - p.y, p.y - box.y_max}) <
             kOverhang * longer_side(box);
    }();
    if (!reaches)
      fail("the nominal surface does not reach the sample at ({:.6g}, {:.6g}); check its unit", p.x,
           p.y);
  }
}

std::optional<BaseChoice> cross_validate(const Problem& problem, const SampleCopy& samples,
                                         const std::shared_ptr<const BaseSetting>& setting) {
  // Held-out errors within this factor of the residual are noise, and no other base can do better.
  constexpr double kOnlyNoise = 1.5;
  const Model plain = fit_spline(problem, {}).model;
  if (plain.search.stop == "exact" && plain.spare_equations() > plain.effective_parameters)
    return std::nullopt;
  BaseRegression regression(samples, setting);
  const std::vector<BaseShape> candidates =
      candidate_bases(regression, setting->nominal.has_value(),
                      plain.smoothed_noise ? plain.variance_for_heights() / plain.variance() : 1);
  if (candidates.empty()) return std::nullopt;
  const bool has_axis = candidates[0].form.nonlinear_terms() > 0;
  CrossValidation validation(problem, samples,
                             has_axis ? candidates[0].vertex : centroid(samples.points()), setting);
  const std::vector<double> plain_errors = validation.errors(plain, {});
  const auto rms = [&](double sum) { return std::sqrt(sum / plain.totals.weight); };
  std::optional<BaseChoice> best;
  double least = kInfinity;
  for (const BaseShape& shape : candidates) {
    const SampleCopy departure = departure_from(shape, samples);
    const Model model =
        fit_spline(with_slopes(problem, departure), {}, removed_by(shape, samples)).model;
    std::vector<BaseShape> replicates = validation.replicates(shape);
    const std::vector<double> errors = validation.errors(model, replicates);
    if (sum_of(errors) < least && predicts_better(errors, plain_errors)) {
      least = sum_of(errors);
      best = {setting, shape, std::move(replicates), shape.describe()};
      best->summary.held_out_rms = rms(least);
      best->summary.held_out_rms_without = rms(sum_of(plain_errors));
    }
    if (sum_of(errors) < kOnlyNoise * model.variance() * regression.equations()) break;
  }
  return best;
}

}  // namespace

bool may_need_base(const Problem& problem, bool is_asked_for) {
  constexpr size_t kFewest = 9;  // a conic's four parameters, twice over in each fold's rest
  // With more, the spline alone is good to 0.1 nm on a lens with a rim of 60 degrees.
  constexpr size_t kMostIfSteep = 40000;
  constexpr double kSteep = 0.7;  // 35 degrees: from here a sphere's high derivatives grow fast
  if (problem.usable < kFewest) return false;
  if (problem.usable <= kSearchedSamples || is_asked_for) return true;
  Sample s{};
  for (size_t i = 0; problem.usable <= kMostIfSteep && i < problem.samples.size(); ++i) {
    if (problem.samples.read(i, s) && square(s.sx) + square(s.sy) > square(kSteep)) return true;
  }
  return false;
}

SampleCopy base_subset(const SampleSet& samples) {
  SampleCopy all = copy_usable(samples);
  if (all.size() <= kSearchedSamples) return all;
  const Vec2 middle = centroid(all.points());
  std::vector<std::pair<double, size_t>> order;
  for (size_t i = 0; i < all.size(); ++i)
    order.emplace_back(-square(all.x[i] - middle.x) - square(all.y[i] - middle.y), i);
  std::sort(order.begin(), order.end());
  // From the rim inwards, with steps that grow from 1.
  SampleCopy some;
  const auto extra = static_cast<double>(all.size() - kSearchedSamples);
  for (size_t k = 0; k < kSearchedSamples; ++k) {
    const size_t i =
        order[k + static_cast<size_t>(extra * square(static_cast<double>(k) / kSearchedSamples))]
            .second;
    some.push_back({all.x[i], all.y[i], all.dzdx[i], all.dzdy[i], all.wx[i], all.wy[i]});
  }
  return some;
}

std::optional<BaseChoice> choose_base(const Problem& problem, const ModelRequest& request) {
  const SampleCopy samples = base_subset(problem.samples);
  if (request.nominal) check_nominal(*request.nominal, samples);
  Problem subset = with_slopes(problem, samples);
  if (subset.usable < problem.usable)
    subset.supported = supported_spans(subset.samples, subset.usable);
  const auto setting = std::make_shared<const BaseSetting>(
      BaseSetting{copy_usable(problem.samples).points(), request.nominal});
  if (request.base_like) {
    const BaseShape shape = BaseRegression(samples, setting).fit_like(*request.base_like);
    if (!std::isfinite(shape.residual_sum)) return std::nullopt;
    return BaseChoice{setting, shape, {}, shape.describe()};
  }
  try {
    return cross_validate(subset, samples, setting);
  } catch (const Error&) {
    return std::nullopt;  // without a fold the rest give no surface, so nothing can vouch for a
                          // base
  }
}

SampleCopy departure_from(const BaseShape& base, SampleCopy samples) {
  for (size_t i = 0; i < samples.size(); ++i) {
    const SurfacePoint at = base.at({samples.x[i], samples.y[i]});
    samples.dzdx[i] -= at.dzdx;
    samples.dzdy[i] -= at.dzdy;
  }
  return samples;
}

Removed removed_by(const BaseShape& base, const SampleCopy& samples) {
  return {base.form.parameters(), checked_totals(samples.view(), kWholePlane).energy};
}

Problem with_slopes(Problem problem, const SampleCopy& samples) {
  problem.samples.slopes = samples.view();
  problem.usable = samples.size();
  return problem;
}

}  // namespace sagfit::detail
