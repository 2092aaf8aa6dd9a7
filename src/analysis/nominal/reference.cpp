#include "analysis/nominal/reference.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/nominal/alignment.hpp"
#include "linalg/dense/dense.hpp"
#include "support/fail.hpp"
#include "support/memory.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

Reference::Reference(const Figure& points, std::optional<PlacedNominal> nominal, Removal removal,
                     const Circle& circle, const Quadric* sphere)
    : nominal_(std::move(nominal)), circle_(circle) {
  if (removal == Removal::none) return;
  if (removal == Removal::sphere && nominal_) {
    nominal_ = fit_motion(points, *nominal_, nominal_->pose_and_radii(), circle.radius);
  } else if (removal == Removal::sphere) {
    sphere_ = sphere != nullptr ? *sphere : Quadric::fit(points, true);
  } else {
    const std::size_t with_tilt = removal == Removal::tilt ? 3 : 4;
    const auto add_row = [&](const FigurePoint& p, LeastSquares& problem) {
      problem.add(terms_at(p), p.z, p.area);
    };
    const Figure left = nominal_ ? subtract_from(points) : Figure{};
    std::ranges::copy(
        regress_on(nominal_ ? left : points, removal == Removal::piston ? 1 : with_tilt, add_row)
            .solve(),
        factors_.begin());
  }
}

std::array<double, 4> Reference::terms_at(const FigurePoint& point) const {
  const double u = (point.x - circle_.centre.x) / circle_.radius;
  const double v = (point.y - circle_.centre.y) / circle_.radius;
  return {1, u, v, u * u + v * v};
}

FigurePoint Reference::subtract_from(FigurePoint point) const {
  if (nominal_) point = nominal_->subtract_from(point);
  const auto& a = factors_;
  const auto t = terms_at(point);
  const SurfacePoint removed =
      sphere_ ? sphere_->at(point.x, point.y)
              : SurfacePoint{dot(a, t), (a[1] + 2 * a[3] * t[1]) / circle_.radius,
                             (a[2] + 2 * a[3] * t[2]) / circle_.radius};
  point.z -= removed.z;
  point.dzdx -= removed.dzdx;
  point.dzdy -= removed.dzdy;
  return point;
}

Figure Reference::subtract_from(const Figure& points) const {
  Figure left;
  reserve_large(left, points.size());
  left = points;
  for_each_stretch(std::span(left), 0, [&](std::span<FigurePoint> some, int&) {
    for (FigurePoint& p : some)
      p = covers(p) ? subtract_from(p) : FigurePoint{p.x, p.y, p.area, kNan};
  });
  std::erase_if(left, [](const FigurePoint& p) { return !std::isfinite(p.z + p.dzdx + p.dzdy); });
  return left;
}

}  // namespace sagfit::detail
