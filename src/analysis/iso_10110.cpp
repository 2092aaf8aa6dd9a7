#include "analysis/iso_10110.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/figure/zernike.hpp"
#include "analysis/nominal/reference.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

// The least-squares function of the radius alone.
Figure invariant_part(Figure points, const Circle& circle) {
  constexpr std::size_t kTerms =
      19;  // up to the order 36, which follows rings of a ninth of the radius
  const auto terms_at = [&](const FigurePoint& p) {
    std::array<double, kTerms> values;
    round_terms(
        (square(p.x - circle.centre.x) + square(p.y - circle.centre.y)) / square(circle.radius),
        values);
    return values;
  };
  const std::vector<double> amounts =
      regress_on(points, kTerms, [&](const FigurePoint& p, LeastSquares& problem) {
        problem.add(terms_at(p), p.z, p.area);
      }).solve();
  for (FigurePoint& p : points) p.z = dot(amounts, terms_at(p));
  return points;
}

Figure difference(Figure points, const Figure& others) {
  for (std::size_t k = 0; k < points.size(); ++k) points[k].z -= others[k].z;
  return points;
}

}  // namespace

Iso10110 measure_iso_10110(const Part& part, const PlacedNominal& nominal, const ErrorBars& bars,
                           Estimates& estimates) {
  const Reference level(part.points(), nominal, Removal::tilt, part.circle());
  const Reference refitted(part.points(), nominal, Removal::sphere, part.circle());
  Figure total, irregular;
  for (const FigurePoint& p : part.points()) {
    const FigurePoint a = level.subtract_from(p), b = refitted.subtract_from(p);
    if (!level.covers(p) || !std::isfinite(a.z + b.z)) continue;
    total.push_back(a);
    irregular.push_back(b);
  }
  if (total.empty()) fail("nothing is left of the part once the nominal is fitted to it");
  const Figure power = difference(total, irregular),
               invariant = invariant_part(irregular, part.circle());
  double bending = 0;
  for (const Freedom radius : nominal.radii())
    bending += refitted.nominal().value_or(nominal).curvature(radius) - nominal.curvature(radius);
  const auto range = [&](std::string_view name, const Figure& figure, double sign) {
    return (estimates[name] = {std::copysign(peak_to_valley(figure), sign), bars.of_range(figure)})
        .value;
  };
  const auto rms = [&](std::string_view name, const Figure& figure) {
    return (estimates[name] = {rms_of(figure).height, bars.height()}).value;
  };
  return {range("power", power, bending), range("irregularity", irregular, 1),
          range("rii", invariant, 1),     rms("rms_t", total),
          rms("rms_i", irregular),        rms("rms_a", difference(irregular, invariant))};
}

}  // namespace sagfit::detail
