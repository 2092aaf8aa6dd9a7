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

// The outline is cut at each side of the rectangle in turn.
Aperture within(const Aperture& aperture, const Rectangle& clear) {
  std::vector<Vec2> outline(aperture.outline().begin(), aperture.outline().end());
  for (const int side : {0, 1, 2, 3}) {
    const double angle = (clear.turn + 90 * side) * std::numbers::pi / 180;
    const auto beyond = [&](Vec2 p) {
      return (p.x - clear.centre.x) * std::cos(angle) + (p.y - clear.centre.y) * std::sin(angle) -
             (side % 2 == 0 ? clear.size.x : clear.size.y) / 2;
    };
    std::vector<Vec2> cut;
    for (size_t k = 0; k < outline.size(); ++k) {
      const Vec2 a = outline[k], b = outline[(k + 1) % outline.size()];
      if (beyond(a) <= 0) cut.push_back(a);
      if ((beyond(a) <= 0) == (beyond(b) <= 0)) continue;
      const double share = beyond(a) / (beyond(a) - beyond(b));
      cut.push_back({std::lerp(a.x, b.x, share), std::lerp(a.y, b.y, share)});
    }
    outline = std::move(cut);
  }
  if (outline.size() < 3 || !(polygon_area(outline) > 0))
    fail("the clear aperture holds none of the measured one");
  return {aperture.domain(),
          std::move(outline),
          aperture.gap_columns(),
          {aperture.gaps().begin(), aperture.gaps().end()}};
}

Aperture checked_aperture(const Reconstruction& result, const AnalysisOptions& options) {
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
    fail("an obscuration needs a clear aperture round it, and that must be a circle");
  }
  if (!options.clear_rectangle) return result.aperture;
  const auto [centre, size, turn] = *options.clear_rectangle;
  if (options.clear_aperture) fail("give a round clear aperture or a rectangle, and not both");
  if (!(size.x > 0 && size.y > 0 && std::isfinite(centre.x + centre.y + size.x + size.y + turn)))
    fail("the clear aperture must be finite, with a positive size");
  return within(result.aperture, *options.clear_rectangle);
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
      measured_(checked_aperture(result, options)),
      is_round_(options.clear_aperture.has_value()),
      inner_radius_(options.inner_radius),
      circle_(options.clear_aperture.value_or(enclosing_circle(measured_.outline()))) {
  if (is_round_) clear_area_ = std::numbers::pi * (square(circle_.radius) - square(inner_radius_));
  if (const auto& clear = options.clear_rectangle) clear_area_ = clear->size.x * clear->size.y;
  const size_t knots = std::max(result.surface.knots_x().size(), result.surface.knots_y().size());
  constexpr size_t kFewestLines = 240;  // integrate the highest Zernike order
  constexpr size_t kMostLines = 1200;   // a million points, which take about a second
  constexpr size_t kFewPoints = 2000;   // give an rms to a few per cent
  points_ = sample_aperture(measured_, options.clear_aperture, options.inner_radius,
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
  return has_clear_aperture() ? area_ / clear_area_ : 1;
}

bool Part::contains(double x, double y) const {
  const double r2 = square(x - circle_.centre.x) + square(y - circle_.centre.y);
  const bool is_clear = r2 <= square(circle_.radius) && r2 >= square(inner_radius_);
  return (is_clear || !is_round_) && measured_.contains(x, y);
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
