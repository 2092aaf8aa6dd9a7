#include "fit/base/form_search.hpp"

#include <map>

#include "support/numbers.hpp"
#include "surface/rings.hpp"

namespace sagfit::detail {
namespace {

class FormSearch {
 public:
  explicit FormSearch(BaseRegression& regression)
      : regression_(regression), points_(regression.points()) {}

  // Raises one member of the form while that helps, each fit starting from the last.
  BaseShape scan(BaseForm form, int BaseForm::*member, std::array<double, 3> pose) {
    constexpr int kPatience = 3;  // a symmetric part gains only at every second or third degree
    constexpr double kSlowFall = 0.8;  // of the residual sum; a smooth surface's falls far faster
    std::optional<BaseShape> best;
    // Kappa can stand in for several radial terms, so a long series of them has plateaus.
    const auto patience = [&] {
      const bool is_series = best && member == &BaseForm::radial_terms && form.degree == 0;
      return std::max(kPatience, is_series ? best->form.radial_terms / 2 : 0);
    };
    for (int idle = 0; idle < patience() && (!best || is_allowed(form, best->vertex));
         ++(form.*member)) {
      const BaseShape& shape = fitted(form, pose);
      pose = shape.pose;
      // Detail that no polynomial holds yields a little to every degree, and is the spline's work.
      const bool is_better = !best || score(shape) < score(*best);
      const bool is_slow = best && form.degree > kHighestDegree / 2 &&
                           shape.residual_sum > kSlowFall * best->residual_sum;
      idle = is_better && !is_slow ? 0 : idle + 1;
      if (is_better) best = shape;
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
  // With no spline beside it.
  double score(const BaseShape& shape) const {
    // From far off its axis a conic adds nothing to a polynomial, but for terms that cancel.
    if (shape.form.radial_terms > 0 && shape.form.degree > 1 &&
        std::hypot(shape.pose[0], shape.pose[1]) > 2)
      return kInfinity;
    const double n = regression_.equations();
    return n * std::log(shape.residual_sum + regression_.rounding()) + cost_of(shape, n);
  }

  bool is_allowed(BaseForm form, Vec2 vertex) const {
    constexpr double kMostShare = 0.6;    // of the equations, so that the rest can test them
    constexpr int kMostRadialTerms = 32;  // reach rounding on any analytic profile that we tried
    // On n evenly spread rings, least squares is stable up to a degree of a few times sqrt(n).
    // A grid's rings crowd towards the rim, where a series would swing. A polar scan's do not.
    constexpr double kStableOnGrid = 3.5, kStableOnScan = 2.2;
    constexpr double kRingOfScan = 16;  // samples; a grid's rings have about eight
    if (form.degree > kHighestDegree || form.parameters() > kMostShare * regression_.equations())
      return false;
    if (form.radial_terms <= 1) return true;
    const std::vector<int> rings = ring_numbers(points_, vertex);
    const double count = *std::max_element(rings.begin(), rings.end());
    const bool is_scan = static_cast<double>(points_.size()) > kRingOfScan * count;
    // The samples of a ring repeat one measurement, so a sixth of the rings are kept to spare.
    return form.radial_terms <=
           std::min({double{kMostRadialTerms},
                     (is_scan ? kStableOnScan : kStableOnGrid) * std::sqrt(count),
                     count - count / 6 - 1});
  }

  BaseRegression& regression_;
  std::vector<Vec2> points_;
  std::map<BaseForm, BaseShape> tried_;
};

}  // namespace

double cost_of(const BaseShape& shape, double equations) {
  const double count = shape.form.parameters();
  if (count + 1 >= equations) return kInfinity;
  return std::log(equations) * count * equations / (equations - count - 1) +
         equations * std::log1p(std::max(shape.leverage - count, 0.0) / equations);
}

std::vector<BaseShape> candidate_bases(BaseRegression& regression, bool has_nominal) {
  constexpr double kModest = 20;  // parameters: a conic with a quartic, or with radial terms
  const auto degree = &BaseForm::degree, radial = &BaseForm::radial_terms;
  FormSearch search(regression);
  search.scan({.degree = 2}, degree, {});
  const BaseForm conic{.radial_terms = 1};
  const std::array<double, 3> start = search.fitted(conic, regression.conic_start()).pose;
  const BaseShape round = search.scan(conic, radial, start);
  const BaseShape freeform = search.scan(conic, degree, start);
  // The two kinds of terms, each added to the other's best.
  if (freeform.form.degree > 0) {
    search.scan(freeform.form, radial, freeform.pose);
    if (round.form != conic) {
      const BaseShape both = search.scan(round.form, degree, round.pose);
      if (both.form.degree > 0)
        search.scan({.radial_terms = 1, .degree = both.form.degree}, radial, both.pose);
    }
  }
  if (has_nominal) search.scan({.has_nominal = true}, degree, {});

  const BaseShape* best = search.best_where([](BaseForm) { return true; });
  if (best == nullptr) return {};
  std::vector<BaseShape> candidates;
  for (const BaseShape* shape :
       {best, search.best_where([](BaseForm f) { return f.has_nominal; }),
        search.best_where([](BaseForm f) { return f.has_nominal && f.degree == 0; }),
        search.best_where([](BaseForm f) { return f.parameters() <= kModest; }),
        search.best_where([&](BaseForm f) { return f == conic; })}) {
    const auto is_same = [&](const BaseShape& known) { return known.form == shape->form; };
    if (shape != nullptr && std::none_of(candidates.begin(), candidates.end(), is_same))
      candidates.push_back(*shape);
  }
  return candidates;
}

}  // namespace sagfit::detail
