#include "sagfit/analysis.hpp"

#include <algorithm>
#include <numbers>

#include "linalg/dense.hpp"
#include "optics/best_fit.hpp"
#include "optics/prescription.hpp"
#include "optics/zernike.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;
using Figure = std::vector<FigurePoint>;

void subtract(FigurePoint& point, const SurfacePoint& reference) {
  point.z -= reference.z;
  point.dzdx -= reference.dzdx;
  point.dzdy -= reference.dzdy;
}

void check_analysis(const Surface& surface, const Aperture& aperture,
                    const AnalysisOptions& options) {
  if (aperture.domain() != surface.domain())
    fail("the aperture belongs to another domain than the surface");
  if (const auto& clear = options.clear_aperture) {
    if (!(clear->radius > 0) || !std::isfinite(clear->radius + clear->centre.x + clear->centre.y)) {
      fail("the clear aperture must be finite, with a positive size");
    }
    if (!(options.inner_radius >= 0 && options.inner_radius < clear->radius)) {
      fail("the obscuration must be smaller than the clear aperture, and not negative");
    }
  } else if (options.inner_radius != 0) {
    fail("an obscuration needs a clear aperture round it");
  }
}

Figure measure(const Surface& surface, const Aperture& aperture, const AnalysisOptions& options) {
  const size_t knots = std::max(surface.knots_x().size(), surface.knots_y().size());
  constexpr size_t kFewestLines = 240;  // integrate the highest Zernike order
  constexpr size_t kMostLines = 1200;   // a million points, which take about a second
  Figure figure = sample_aperture(aperture, options.clear_aperture, options.inner_radius,
                                  std::clamp<size_t>(2 * knots, kFewestLines, kMostLines));
  if (std::none_of(figure.begin(), figure.end(), [](const FigurePoint& p) { return p.area > 0; })) {
    fail("the clear aperture holds none of the measured one");
  }
  for (FigurePoint& p : figure) {
    const SurfacePoint at = surface.at(p.x, p.y);
    p = {p.x, p.y, p.area, at.z, at.dzdx, at.dzdy};
  }
  return figure;
}

void subtract_nominal(Figure& figure, const Shape& nominal) {
  const auto* spline = std::get_if<Surface>(&nominal);
  if (spline == nullptr) check_prescription(std::get<Prescription>(nominal));
  for (FigurePoint& p : figure) {
    subtract(p, spline != nullptr ? spline->at(p.x, p.y)
                                  : evaluate(std::get<Prescription>(nominal), p.x, p.y));
    if (!std::isfinite(p.z + p.dzdx + p.dzdy)) {
      fail("the nominal surface does not reach ({:.6g}, {:.6g}); give a smaller clear aperture",
           p.x, p.y);
    }
  }
}

void remove_terms(Figure& figure, Removal removal, const Circle& circle) {
  if (removal == Removal::none) return;
  if (removal == Removal::sphere) {
    const Quadric sphere = Quadric::fit(figure, true);
    for (FigurePoint& p : figure) subtract(p, sphere.at(p.x, p.y));
    return;
  }
  const auto terms = [&](const FigurePoint& p) {
    const double u = (p.x - circle.centre.x) / circle.radius;
    const double v = (p.y - circle.centre.y) / circle.radius;
    return std::array{1.0, u, v, u * u + v * v};
  };
  const size_t with_tilt = removal == Removal::tilt ? 3 : 4;
  LeastSquares problem(removal == Removal::piston ? 1 : with_tilt);
  for (const FigurePoint& p : figure) problem.add(terms(p), p.z, p.area);
  std::vector<double> a = problem.solve();
  a.resize(4);
  for (FigurePoint& p : figure) {
    const auto t = terms(p);
    subtract(p, {dot(a, t), (a[1] + 2 * a[3] * t[1]) / circle.radius,
                 (a[2] + 2 * a[3] * t[2]) / circle.radius});
  }
}

void fit_zernike(const Figure& figure, const ZernikeSet& set, Analysis& analysis) {
  analysis.zernike = set.terms();
  if (analysis.zernike.empty()) return;
  const Circle& circle = analysis.zernike_circle;
  std::vector<double> values(set.terms().size());
  LeastSquares problem(values.size());
  for (const FigurePoint& p : figure) {
    set.evaluate((p.x - circle.centre.x) / circle.radius, (p.y - circle.centre.y) / circle.radius,
                 values);
    problem.add(values, p.z, p.area);
  }
  const std::vector<double> coefficients = problem.solve();
  for (size_t k = 0; k < values.size(); ++k) analysis.zernike[k].coefficient = coefficients[k];
  constexpr double kWorstCondition =
      100;  // a term may then be that many times the error in the data
  if (!(problem.condition() < kWorstCondition)) {
    analysis.warnings.push_back(
        {"zernike_ill_conditioned",
         "the aperture fills too little of the circle to tell these Zernike "
         "terms apart; use fewer terms, or a clear aperture inside the data"});
  }
}

}  // namespace

Analysis analyze(const Surface& surface, const Aperture& aperture, const AnalysisOptions& options) {
  check_analysis(surface, aperture, options);
  const ZernikeSet zernike(options.scheme, options.zernike_terms);
  Figure figure = measure(surface, aperture, options);
  Analysis analysis;
  for (const FigurePoint& p : figure) analysis.area += p.area;
  analysis.sphere = Quadric::fit(figure, true).describe(figure);
  analysis.conic = Quadric::fit(figure, false).describe(figure);
  analysis.zernike_circle = options.clear_aperture.value_or(enclosing_circle(aperture.outline()));
  if (options.clear_aperture) {
    const double share = analysis.area / std::numbers::pi /
                         (square(options.clear_aperture->radius) - square(options.inner_radius));
    constexpr double kCovered =
        0.98;  // the hull of a grid of samples falls that short of its circle
    if (share < kCovered) {
      analysis.warnings.push_back(
          {"aperture_not_covered",
           fmt::format(
               "the data cover {:.1f} % of the clear aperture, and only that part was analysed",
               100 * share)});
    }
  }

  if (options.nominal) subtract_nominal(figure, *options.nominal);
  fit_zernike(figure, zernike, analysis);
  remove_terms(figure, options.remove, analysis.zernike_circle);
  const auto [lowest, highest] =
      std::minmax_element(figure.begin(), figure.end(),
                          [](const FigurePoint& a, const FigurePoint& b) { return a.z < b.z; });
  analysis.pv = highest->z - lowest->z;
  for (const FigurePoint& p : figure) {
    analysis.rms += p.area * square(p.z);
    analysis.slope_rms += p.area * (square(p.dzdx) + square(p.dzdy));
  }
  analysis.rms = std::sqrt(analysis.rms / analysis.area);
  analysis.slope_rms = std::sqrt(analysis.slope_rms / analysis.area);
  return analysis;
}

}  // namespace sagfit
