#include "analysis/figure/part.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "basis/knots.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

void check_apertures(const Reconstruction& result, const AnalysisOptions& options) {
  if (result.aperture.domain() != result.surface.domain())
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

}  // namespace

double sample_spacing(const Reconstruction& result) {
  if (const size_t samples = result.summary.samples; samples > 0)
    return std::sqrt(polygon_area(result.aperture.outline()) / static_cast<double>(samples));
  const Surface& surface = result.surface;
  return std::max(surface.domain().width() / static_cast<double>(finest_spans(surface.knots_x())),
                  surface.domain().height() / static_cast<double>(finest_spans(surface.knots_y())));
}

double rim_gap(const Reconstruction& result) {
  constexpr double kSpacings = 1.5;  // one for a grid, and the estimate is low on few samples
  return kSpacings * sample_spacing(result);
}

Part::Part(const Reconstruction& result, const AnalysisOptions& options)
    : result_(result),
      has_clear_aperture_(options.clear_aperture.has_value()),
      inner_radius_(options.inner_radius),
      circle_(options.clear_aperture.value_or(enclosing_circle(result.aperture.outline()))) {
  check_apertures(result, options);
  const size_t knots = std::max(result.surface.knots_x().size(), result.surface.knots_y().size());
  constexpr size_t kFewestLines = 240;  // integrate the highest Zernike order
  constexpr size_t kMostLines = 1200;   // a million points, which take about a second
  constexpr size_t kFewPoints = 2000;   // give an rms to a few per cent
  points_ = sample_aperture(result.aperture, options.clear_aperture, options.inner_radius,
                            std::clamp<size_t>(2 * knots, kFewestLines, kMostLines));
  box_ = {kInfinity, -kInfinity, kInfinity, -kInfinity};
  for_each_stretch(std::span(points_), 0, [&](std::span<FigurePoint> some, int&) {
    for (FigurePoint& p : some) {
      const double area = p.area;
      p = at(p.x, p.y);
      p.area = area;
    }
  });
  for (const FigurePoint& p : points_) {
    area_ += p.area;
    box_ = {std::min(box_.x_min, p.x), std::max(box_.x_max, p.x), std::min(box_.y_min, p.y),
            std::max(box_.y_max, p.y)};
  }
  if (!(area_ > 0)) fail("the clear aperture holds none of the measured one");
  few_ = thinned(points_, kFewPoints);
}

double Part::covered_share() const {
  if (!has_clear_aperture_) return 1;
  return area_ / std::numbers::pi / (square(circle_.radius) - square(inner_radius_));
}

bool Part::contains(double x, double y) const {
  const double r2 = square(x - circle_.centre.x) + square(y - circle_.centre.y);
  const bool is_clear = r2 <= square(circle_.radius) && r2 >= square(inner_radius_);
  return (is_clear || !has_clear_aperture_) && result_.aperture.contains(x, y);
}

FigurePoint Part::at(double x, double y) const {
  const SurfacePoint point = result_.surface.at(x, y);
  return {x, y, 0, point.z, point.dzdx, point.dzdy};
}

double Part::rms_sigma() const {
  if (!result_.uncertainty.available()) return kNan;
  Figure sigmas = few_;
  for (FigurePoint& p : sigmas) p.z = result_.uncertainty.sigma(p.x, p.y);
  return rms_of(sigmas).height;
}

}  // namespace sagfit::detail
