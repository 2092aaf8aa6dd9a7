#include "optics/prescription.hpp"

#include <algorithm>
#include <numeric>

#include "optics/vectors.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

// The first crossing of the conic's sheet through the vertex that is not behind `earliest`.
double conic_distance(const Prescription& shape, const Ray& ray, double earliest) {
  const double c = shape.curvature;
  const double k = shape.conic;
  const Vec3 d = ray.direction;
  // Starting from the point nearest the vertex keeps the digits of a ray from far away.
  const double shift = -dot(ray.position, d);
  const Vec3 p = ray.position + shift * d;
  const double a = c * (1 + k * d.z * d.z);
  const double b = d.z - c * k * p.z * d.z;
  const double f = c * (dot(p, p) + k * p.z * p.z) - 2 * p.z;
  const double q = b + std::copysign(std::sqrt(b * b - a * f), b);
  double first = kNan;
  for (const double t : {f / q, q / a}) {
    const bool is_on_sheet = std::isfinite(t) && 1 - c * (1 + k) * (p.z + t * d.z) > 0;
    if (is_on_sheet && shift + t >= earliest && !(first < shift + t)) first = shift + t;
  }
  return first;
}

std::optional<Hit> newton(const Prescription& shape, const Ray& ray, double t) {
  const Vec3 d = ray.direction;
  double last_gap = kInfinity;
  double step = 0;
  constexpr int kMostPasses = 100;     // at a tangent each pass only halves the distance
  constexpr double kRounding = 2e-15;  // ten units in the last place
  for (int pass = 0; pass < kMostPasses && std::isfinite(t); ++pass) {
    const Vec3 p = ray.position + t * d;
    const SurfacePoint at = evaluate(shape, p.x, p.y);
    const double gap = p.z - at.z;
    const double size = std::abs(t) + std::abs(p.x) + std::abs(p.y) + std::abs(p.z);
    if (std::abs(gap) <= kRounding * size * (1 + std::abs(at.dzdx) + std::abs(at.dzdy))) {
      return Hit{t, {at.dzdx, at.dzdy}};
    }
    if (!(std::abs(gap) < last_gap)) {
      if (step == 0) break;
      t -= step /= 2;  // overshot, or ran off the conic's rim
      continue;
    }
    last_gap = std::abs(gap);
    t += step = -gap / (d.z - at.dzdx * d.x - at.dzdy * d.y);
  }
  return std::nullopt;
}

// The height of a ray above the shape, and its rate along the ray.
struct Clearance {
  double height, rate;

  Clearance(const Prescription& shape, const Ray& ray, double t) : height(), rate() {
    const Vec3 p = ray.position + t * ray.direction;
    const SurfacePoint at = evaluate(shape, p.x, p.y);
    height = p.z - at.z;
    rate = ray.direction.z - at.dzdx * ray.direction.x - at.dzdy * ray.direction.y;
  }
};

// The place between `before` and `after` at which `is_before` turns false, from the far side.
template <class Test>
double bisect(double before, double after, const Test& is_before) {
  constexpr int kHalvings = 40;  // Newton's method does the rest
  for (int pass = 0; pass < kHalvings; ++pass) {
    const double middle = std::midpoint(before, after);
    (is_before(middle) ? before : after) = middle;
  }
  return after;
}

// The first crossing from `near` to `far`. A grazing ray goes in and out within one step, so each
// closest approach is looked at as well as the steps' ends.
std::optional<Hit> march(const Prescription& shape, const Ray& ray, double near, double far) {
  constexpr int kSteps = 64;  // a usable surface turns far fewer times along one ray
  const auto at = [&](double t) { return Clearance(shape, ray, t); };
  double before = near;
  Clearance last = at(near);
  for (int step = 1; step <= kSteps; ++step) {
    const double t = std::lerp(near, far, static_cast<double>(step) / kSteps);
    const Clearance here = at(t);
    const double side = last.height;
    const auto is_clear = [&](double s) { return side * at(s).height > 0; };
    const auto is_closing = [&](double s) { return side * at(s).rate < 0; };
    const bool turns_away = side * last.rate < 0 && side * here.rate > 0;
    const double nearest = turns_away ? bisect(before, t, is_closing) : t;
    if (side * (turns_away ? at(nearest) : here).height <= 0) {
      return newton(shape, ray, bisect(before, nearest, is_clear));
    }
    before = t;
    last = here;
  }
  return std::nullopt;
}

// High powers run wild outside the aperture that they were made for.
bool is_tame(const Prescription& shape) {
  return shape.asphere.empty() && !shape.forbes &&
         (!shape.along_y || shape.along_y->even_terms.size() <= 1) &&
         std::all_of(shape.terms.begin(), shape.terms.end(),
                     [](const Monomial& term) { return term.x_power + term.y_power <= 2; });
}

// Whether the ray climbs faster than the surface does, at both ends of a stretch.
bool is_steep(const Prescription& shape, const Ray& ray, double near, const Hit& hit) {
  const Vec3 d = ray.direction;
  const Vec3 p = ray.position + near * d;
  const SurfacePoint at = evaluate(shape, p.x, p.y);
  return std::abs(at.dzdx * d.x) + std::abs(at.dzdy * d.y) + std::abs(hit.slope.x * d.x) +
             std::abs(hit.slope.y * d.y) <
         std::abs(d.z);
}

}  // namespace

std::optional<Hit> intersect(const Prescription& shape, const Ray& ray, double semi_diameter) {
  const Vec3 p = ray.position;
  const Vec3 d = ray.direction;
  constexpr double kLeastSize = 1e-3;  // gives a ray from the vertex a scale
  constexpr double kSlack = 1e-9;     // a ray from the surface itself, or at the very rim, meets it
  constexpr double kDistinct = 1e-7;  // a crossing this much sooner is another one
  constexpr int kMostDoublings = 16;  // reach 65,000 times the ray's distance
  const double size = kLeastSize + norm(p);
  double earliest = -kSlack * size;
  double latest = kInfinity;
  if (const double across = d.x * d.x + d.y * d.y; across > 0 && std::isfinite(semi_diameter)) {
    const double nearest = -(p.x * d.x + p.y * d.y) / across;
    const Vec3 q = p + nearest * d;
    const double half =
        std::sqrt((semi_diameter * semi_diameter * (1 + kSlack) - q.x * q.x - q.y * q.y) / across);
    if (!(nearest + half > earliest)) return std::nullopt;
    earliest = std::max(earliest, nearest - half);
    latest = nearest + half;
  }
  const double on_conic = conic_distance(shape, ray, earliest);
  const auto from = [&](double start) {
    const auto hit = newton(shape, ray, start);
    return hit && hit->distance >= earliest ? hit : std::nullopt;
  };
  auto hit = from(on_conic);
  if (shape.asphere.empty() && shape.terms.empty() && is_conic_with_powers(shape)) return hit;
  // The added terms may bring the surface into a ray that misses the conic.
  if (!hit) hit = from(-p.z / d.z);
  if (hit) {
    const bool is_bounded = std::isfinite(latest) || is_tame(shape);
    if (!is_bounded || (hit->distance <= latest && is_steep(shape, ray, earliest, *hit)))
      return hit;
    const auto sooner =
        march(shape, ray, earliest, std::min(latest, hit->distance - kDistinct * size));
    return sooner && sooner->distance >= earliest ? sooner : hit;
  }
  for (int doubling = 0; !hit && earliest < latest && doubling < kMostDoublings; ++doubling) {
    const double far = std::min(latest, earliest + std::ldexp(size, doubling));
    hit = march(shape, ray, earliest, far);
    earliest = far;
  }
  return hit;
}

}  // namespace sagfit::detail
