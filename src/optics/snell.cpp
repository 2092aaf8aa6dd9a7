#include "optics/snell.hpp"

#include <algorithm>
#include <numbers>

#include "support/fail.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

Vec3 direction(Vec3 v, const char* name, size_t row) {
  if (std::isinf(v.x) || std::isinf(v.y) || std::isinf(v.z))
    fail_at(row, "the {} is infinite", name);
  if (v.x == 0 && v.y == 0 && v.z == 0) fail_at(row, "the {} is a zero vector", name);
  return unit(v);
}

Vec2 slopes_of(Vec3 normal, size_t row, std::vector<size_t>& grazing) {
  constexpr double kGrazing = 1e-6;  // a component that six digits cannot tell from 0
  if (std::abs(normal.z) < kGrazing * norm(normal)) {
    grazing.push_back(row);
    return {kNan, kNan};
  }
  if (!is_finite(normal)) return {kNan, kNan};
  return {-normal.x / normal.z, -normal.y / normal.z};
}

double degrees(double cosine) {
  return std::acos(std::clamp(cosine, -1.0, 1.0)) * 180 / std::numbers::pi;
}

}  // namespace

std::vector<Vec2> slopes_from_normals(std::span<const Vec3> normals) {
  return derive_from_normals(normals).all_or_fail();
}

std::vector<Vec2> slopes_from_rays(std::span<const Vec3> incoming, std::span<const Vec3> outgoing,
                                   const Interface& interface) {
  return derive_from_rays(incoming, outgoing, interface).all_or_fail();
}

std::vector<Vec2> detail::DerivedSlopes::all_or_fail() && {
  if (!grazing.empty())
    fail_at(grazing.front(),
            "the normal is grazing: it lies in the x-y plane, so the slope is infinite");
  return std::move(slopes);
}

DerivedSlopes detail::derive_from_normals(std::span<const Vec3> normals) {
  DerivedSlopes derived{std::vector<Vec2>(normals.size())};
  for (size_t i = 0; i < normals.size(); ++i)
    derived.slopes[i] = slopes_of(direction(normals[i], "normal", i), i, derived.grazing);
  return derived;
}

// By the vector law of refraction, n_in in - n_out out lies along the normal.
DerivedSlopes detail::derive_from_rays(std::span<const Vec3> incoming,
                                       std::span<const Vec3> outgoing, const Interface& interface) {
  require_length("the outgoing directions", outgoing.size(), incoming.size());
  const double before = interface.mirror ? 1 : interface.index_in;
  const double after = interface.mirror ? 1 : interface.index_out;
  if (!(before > 0 && after > 0) || std::isinf(before + after)) {
    fail("the indices are {} and {}; both must be positive", before, after);
  }
  if (!interface.mirror && before == after) {
    fail("the index is {} on both sides, so no surface bends the rays", before);
  }
  const double least_cosine = std::min(before, after) / std::max(before, after);
  DerivedSlopes derived{std::vector<Vec2>(incoming.size())};
  for (size_t i = 0; i < incoming.size(); ++i) {
    const Vec3 in = direction(incoming[i], "incoming direction", i);
    const Vec3 out = direction(outgoing[i], "outgoing direction", i);
    if (!interface.mirror && dot(in, out) < least_cosine) {
      fail_at(i,
              "no surface could deflect a ray by {:.4g} degrees; from index {} to {} the most is "
              "{:.4g}",
              degrees(dot(in, out)), before, after, degrees(least_cosine));
    }
    const Vec3 normal = before * in - after * out;
    constexpr double kUndeflected =
        1e-9;  // the difference of the directions is then mostly rounding
    if (interface.mirror && norm(normal) < kUndeflected) {
      fail_at(i, "no mirror could leave a ray undeflected, other than at grazing incidence");
    }
    derived.slopes[i] = slopes_of(normal, i, derived.grazing);
  }
  return derived;
}

}  // namespace sagfit
