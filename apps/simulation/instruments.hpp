#pragma once

// What instruments see of a known surface, in closed form and without sagfit's tracer.

#include <numbers>

#include "sagfit/measure.hpp"
#include "simulated.hpp"

namespace sagfit::simulated {

/// The direction after a surface with these slopes, for a ray along `in`, a unit vector.
inline Vec3 redirected(Vec3 in, double dzdx, double dzdy, const Interface& sides) {
  const double length = std::hypot(dzdx, dzdy, 1.0);
  const Vec3 n{-dzdx / length, -dzdy / length, 1 / length};
  const double cosine = in.x * n.x + in.y * n.y + in.z * n.z;
  const double ratio = sides.mirror ? 1 : sides.index_in / sides.index_out;
  const double after =
      sides.mirror ? -cosine
                   : std::copysign(std::sqrt(1 - ratio * ratio * (1 - cosine * cosine)), cosine);
  const double push = after - ratio * cosine;
  return {ratio * in.x + push * n.x, ratio * in.y + push * n.y, ratio * in.z + push * n.z};
}

/// A beam along z leaves glass through the samples, and meets a detector that is tilted about x.
inline std::vector<Spot> hartmann_spots(const Samples& lens, double index, Vec3 detector,
                                        double degrees, double noise) {
  const double c = std::cos(degrees * std::numbers::pi / 180),
               s = std::sin(degrees * std::numbers::pi / 180);
  Random random(5);
  std::vector<Spot> spots(lens.size());
  for (std::size_t i = 0; i < spots.size(); ++i) {
    const Vec3 d = redirected({0, 0, 1}, lens.dzdx[i], lens.dzdy[i], {index, 1});
    const Vec3 p{lens.x[i] - detector.x, lens.y[i] - detector.y, lens.z[i] - detector.z};
    const double t = -(c * p.z - s * p.y) / (c * d.z - s * d.y);
    spots[i] = {{{lens.x[i], lens.y[i], -30}, {0, 0, 1}},
                {p.x + t * d.x + noise * random.normal(),
                 c * (p.y + t * d.y) + s * (p.z + t * d.z) + noise * random.normal()}};
  }
  return spots;
}

/// A camera looks at each sample, and sees there a point of a screen in the plane z = `screen`.
inline std::vector<Sighting> deflectometry(const Samples& part, Vec3 camera, double screen,
                                           const Interface& sides, double noise) {
  Random random(6);
  std::vector<Sighting> sightings(part.size());
  for (std::size_t i = 0; i < sightings.size(); ++i) {
    const Vec3 way{part.x[i] - camera.x, part.y[i] - camera.y, part.z[i] - camera.z};
    const double length = std::hypot(way.x, way.y, way.z);
    const Vec3 in{way.x / length, way.y / length, way.z / length};
    const Vec3 out = redirected(in, part.dzdx[i], part.dzdy[i], sides);
    const double t = (screen - part.z[i]) / out.z;
    sightings[i] = {{camera, in},
                    {part.x[i] + t * out.x + noise * random.normal(),
                     part.y[i] + t * out.y + noise * random.normal(), screen}};
  }
  return sightings;
}

}  // namespace sagfit::simulated
