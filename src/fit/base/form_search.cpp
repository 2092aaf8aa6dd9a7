#include "fit/base/form_search.hpp"

#include <map>

#include "fit/samples/folds.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

class FormSearch {
 public:
  FormSearch(BaseRegression& regression, double noise_excess)
      : regression_(regression),
        points_(regression.samples().points()),
        noise_excess_(noise_excess) {}

  // Raises one member of the form while that helps, each fit starting from the last.
  BaseShape scan(BaseForm form, int BaseForm::*member, std::array<double, 3> pose) {
    constexpr int kPatience = 3;  // a symmetric part gains only at every second or third degree
    // Kappa can stand in for several radial terms, so a long series of them has plateaus.
    constexpr int kTermsPerPlateau = 2;
    std::optional<BaseShape> best;
    const auto patience = [&] {
      const bool is_series = best && member == &BaseForm::radial_terms && form.degree == 0;
      return std::max(kPatience, is_series ? best->form.radial_terms / kTermsPerPlateau : 0);
    };
    for (int idle = 0; idle < patience() && (!best || is_allowed(form, best->vertex));
         ++(form.*member)) {
      const BaseShape& shape = fitted(form, pose);
      pose = shape.pose;
      idle = !best || score(shape) < score(*best) ? 0 : idle + 1;
      if (idle == 0) best = shape;
    }
    return std::move(best).value();  // NOLINT(bugprone-unchecked-optional-access): the loop ran
  }

  const BaseShape& fitted(BaseForm form, std::array<double, 3> pose) {
    BaseShape shape = regression_.fit(form, pose);
    const auto [entry, is_new] = tried_.try_emplace(form, shape);
    if (shape.residual_sum < entry->second.residual_sum) entry->second = std::move(shape);
    return entry->second;
  }

  // Null if no form passes.
  template <class Test>
  const BaseShape* best_where(const Test& passes) const {
    const BaseShape* best = nullptr;
    for (const auto& [form, shape] : tried_) {
      if (passes(form) && std::isfinite(score(shape)) &&
          (best == nullptr || score(shape) < score(*best)))
        best = &shape;
    }
    return best;
  }

 private:
  // Schwarz's criterion, with the small-sample correction.
  double score(const BaseShape& shape) const {
    constexpr double kUnseen = 3e-9;  // of the slopes: 0.01 nm on a lens, so the fewest terms win
    const double n = regression_.equations();
    const double k = shape.form.parameters();
    if (k + 1 >= n) return kInfinity;
    return n * std::log(shape.residual_sum + square(kUnseen) * regression_.energy()) +
           noise_excess_ * std::log(n) * k * n / (n - k - 1);
  }

  bool is_allowed(BaseForm form, Vec2 vertex) const {
    constexpr double kMostShare = 0.6;  // of the equations, so that a fold's rest still fixes them
    constexpr int kMostRadialTerms = 32;  // reach rounding on any analytic profile that we tried
    // On n evenly spread rings, least squares is stable up to a degree of a few times sqrt(n).
    constexpr double kStableDegree = 3.5;
    if (form.degree > kHighestDegree || form.parameters() > kMostShare * regression_.equations())
      return false;
    if (form.radial_terms <= 1) return true;
    const std::vector<int> rings = ring_numbers(points_, vertex);
    const double count = *std::max_element(rings.begin(), rings.end());
    // A fold takes a sixth of the rings, and kappa needs one.
    return form.radial_terms <=
           std::min({double{kMostRadialTerms}, kStableDegree * std::sqrt(count),
                     count - count / kFolds - 1});
  }

  BaseRegression& regression_;
  std::vector<Vec2> points_;
  double noise_excess_;
  std::map<BaseForm, BaseShape> tried_;
};

}  // namespace

std::vector<BaseShape> candidate_bases(BaseRegression& regression, bool has_nominal,
                                       double noise_excess) {
  constexpr double kModest = 20;      // parameters: a conic with a quartic, or with radial terms
  constexpr double kStepDown = 0.75;  // of the best form's parameters: one or two degrees less
  constexpr auto kDegree = &BaseForm::degree;
  constexpr auto kRadial = &BaseForm::radial_terms;
  FormSearch search(regression, noise_excess);
  search.scan({.degree = 2}, kDegree, {});
  const BaseForm conic{.radial_terms = 1};
  const std::array<double, 3> start = search.fitted(conic, regression.conic_start()).pose;
  const BaseShape round = search.scan(conic, kRadial, start);
  const BaseShape freeform = search.scan(conic, kDegree, start);
  // The two kinds of terms, each added to the other's best.
  if (freeform.form.degree > 0) {
    search.scan(freeform.form, kRadial, freeform.pose);
    if (round.form != conic) {
      const BaseShape both = search.scan(round.form, kDegree, round.pose);
      if (both.form.degree > 0)
        search.scan({.radial_terms = 1, .degree = both.form.degree}, kRadial, both.pose);
    }
  }
  if (has_nominal) search.scan({.has_nominal = true}, kDegree, {});

  const BaseShape* best = search.best_where([](BaseForm) { return true; });
  if (best == nullptr) return {};
  std::vector<BaseShape> candidates;
  for (const BaseShape* shape :
       {best, search.best_where([](BaseForm f) { return f.has_nominal; }),
        search.best_where([](BaseForm f) { return f.has_nominal && f.degree == 0; }),
        search.best_where(
            [&](BaseForm f) { return f.parameters() <= kStepDown * best->form.parameters(); }),
        search.best_where([](BaseForm f) { return f.parameters() <= kModest; }),
        search.best_where([&](BaseForm f) { return f == conic; })}) {
    const auto is_same = [&](const BaseShape& known) { return known.form == shape->form; };
    if (shape != nullptr && std::none_of(candidates.begin(), candidates.end(), is_same))
      candidates.push_back(*shape);
  }
  return candidates;
}

}  // namespace sagfit::detail
