#include "sagfit/aperture.hpp"

#include <algorithm>
#include <cmath>

#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "surface/polygon.hpp"

namespace sagfit {

using namespace detail;

Aperture::Aperture(const Domain& domain)
    : Aperture(domain, {{domain.x_min, domain.y_min},
                        {domain.x_max, domain.y_min},
                        {domain.x_max, domain.y_max},
                        {domain.x_min, domain.y_max}}) {}

Aperture::Aperture(const Domain& domain, std::vector<Vec2> points, int gap_columns,
                   std::vector<std::uint8_t> gaps)
    : domain_(domain), gap_columns_(gaps.empty() ? 0 : gap_columns), gaps_(std::move(gaps)) {
  for (const Vec2 point : points) {
    if (!domain.contains(point.x, point.y) || !std::isfinite(point.x + point.y)) {
      fail("the aperture's point ({}, {}) lies outside the domain", point.x, point.y);
    }
  }
  outline_ = convex_hull(std::move(points));
  if (outline_.size() < 3) fail("an aperture needs three points that are not collinear");
  if (!gaps_.empty() && (gap_columns < 1 || gaps_.size() % gap_columns != 0)) {
    fail("the aperture's {} gap pixels do not make rows of {}", gaps_.size(), gap_columns);
  }
  const double area = polygon_area(outline_);
  const Vec2 first = inner_point_ = outline_[0];
  for (std::size_t k = 2; k < outline_.size(); ++k) {
    const double share = turn(first, outline_[k - 1], outline_[k]) / (6 * area);
    inner_point_.x += share * ((outline_[k - 1].x - first.x) + (outline_[k].x - first.x));
    inner_point_.y += share * ((outline_[k - 1].y - first.y) + (outline_[k].y - first.y));
  }
}

bool Aperture::contains(double x, double y) const {
  if (!domain_.contains(x, y)) return false;
  if (!gaps_.empty()) {
    const auto columns = static_cast<std::size_t>(gap_columns_);
    const std::size_t row = Binning(domain_.y_min, domain_.y_max, gaps_.size() / columns).bin(y);
    if (gaps_[row * columns + Binning(domain_.x_min, domain_.x_max, columns).bin(x)] != 0) {
      return false;
    }
  }
  constexpr double kReach = 1e-3;  // the outline is known to a thousandth of the domain
  const Vec2 point{std::lerp(x, inner_point_.x, kReach), std::lerp(y, inner_point_.y, kReach)};
  // The diagonals from the first vertex cut the outline into a fan of triangles.
  const auto next = std::partition_point(outline_.begin() + 1, outline_.end(), [&](Vec2 vertex) {
    return turn(outline_[0], vertex, point) >= 0;
  });
  return next != outline_.begin() + 1 && next != outline_.end() &&
         turn(*(next - 1), *next, point) >= 0;
}

}  // namespace sagfit
