#include "fit/creases/slope_plane.hpp"

#include "support/numbers.hpp"

namespace sagfit::detail {

std::optional<SlopePlane> fit_slope_plane(std::span<const Sample> samples) {
  constexpr double kFewest = 6;           // twice the terms
  constexpr double kLeastBreadth = 0.03;  // of the area that the two spreads could span
  SlopePlane plane{};
  double count = 0;
  for (const Sample& s : samples) {
    if (s.equations() < 2) continue;
    plane.centre = {plane.centre.x + s.x, plane.centre.y + s.y};
    plane.value = {plane.value.x + s.sx, plane.value.y + s.sy};
    ++count;
  }
  if (count < kFewest) return std::nullopt;
  plane.centre = {plane.centre.x / count, plane.centre.y / count};
  plane.value = {plane.value.x / count, plane.value.y / count};
  double xx = 0, xy = 0, yy = 0;
  Vec2 with_x, with_y;
  for (const Sample& s : samples) {
    if (s.equations() < 2) continue;
    const double u = s.x - plane.centre.x, v = s.y - plane.centre.y, p = s.sx - plane.value.x,
                 q = s.sy - plane.value.y;
    xx += u * u;
    xy += u * v;
    yy += v * v;
    with_x = {with_x.x + u * p, with_x.y + u * q};
    with_y = {with_y.x + v * p, with_y.y + v * q};
  }
  const double determinant = xx * yy - xy * xy;
  if (!(determinant > kLeastBreadth * square(xx + yy))) return std::nullopt;
  plane.along_x = {(yy * with_x.x - xy * with_y.x) / determinant,
                   (yy * with_x.y - xy * with_y.y) / determinant};
  plane.along_y = {(xx * with_y.x - xy * with_x.x) / determinant,
                   (xx * with_y.y - xy * with_x.y) / determinant};
  double squares = 0;
  for (const Sample& s : samples) squares += s.equations() == 2 ? square(plane.miss(s)) : 0;
  plane.misfit = std::sqrt(squares / (2 * (count - 3)));
  plane.radius = std::sqrt((xx + yy) / count);
  return plane;
}

}  // namespace sagfit::detail
