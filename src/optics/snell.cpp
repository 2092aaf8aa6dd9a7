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
  const Vec2 slope = slope_of_normal(normal);
  if (is_finite(normal) && std::isnan(slope.x)) grazing.push_back(row);
  return slope;
}

double least_cosine(const Interface& interface) {
  return std::min(interface.index_in, interface.index_out) /
         std::max(interface.index_in, interface.index_out);
}

double degrees(double cosine) {
  return std::acos(std::clamp(cosine, -1.0, 1.0)) * 180 / std::numbers::pi;
}

Vec3 normal_or_fail(Vec3 in, Vec3 out, const Interface& interface, size_t row) {
  const Vec3 normal = normal_between(in, out, interface);
  if (is_finite(normal) || !is_finite(in + out)) return normal;
  if (interface.mirror)
    fail_at(row, "no mirror could leave a ray undeflected, other than at grazing incidence");
  fail_at(
      row,
      "no surface could deflect a ray by {:.4g} degrees; from index {} to {} the most is {:.4g}",
      degrees(dot(in, out)), interface.index_in, interface.index_out,
      degrees(least_cosine(interface)));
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

void detail::check_bends_rays(const Interface& interface) {
  if (interface.mirror) return;
  const double before = interface.index_in, after = interface.index_out;
  if (!(before > 0 && after > 0) || std::isinf(before + after)) {
    fail("the indices are {} and {}; both must be positive", before, after);
  }
  if (before == after) fail("the index is {} on both sides, so no surface bends the rays", before);
}

// By the vector law of refraction, n_in in - n_out out lies along the normal.
Vec3 detail::normal_between(Vec3 incoming, Vec3 outgoing, const Interface& interface) {
  constexpr double kUndeflected = 1e-9;  // the difference of the directions is then mostly rounding
  const Vec3 normal = interface.mirror
                          ? incoming - outgoing
                          : interface.index_in * incoming - interface.index_out * outgoing;
  const bool is_possible = interface.mirror ? dot(normal, normal) >= kUndeflected * kUndeflected
                                            : dot(incoming, outgoing) >= least_cosine(interface);
  return is_possible ? normal : Vec3{kNan, kNan, kNan};
}

Vec2 detail::slope_of_normal(Vec3 normal) {
  constexpr double kGrazing = 1e-6;  // a component that six digits cannot tell from 0
  if (!(std::abs(normal.z) >= kGrazing * norm(normal))) return {kNan, kNan};
  return {-normal.x / normal.z, -normal.y / normal.z};
}

void detail::check_deflection(Vec3 incoming, Vec3 outgoing, const Interface& interface,
                              size_t row) {
  DerivedSlopes derived;
  slopes_of(normal_or_fail(incoming, outgoing, interface, row), row, derived.grazing);
  std::move(derived).all_or_fail();
}

DerivedSlopes detail::derive_from_rays(std::span<const Vec3> incoming,
                                       std::span<const Vec3> outgoing, const Interface& interface) {
  require_length("the outgoing directions", outgoing.size(), incoming.size());
  check_bends_rays(interface);
  DerivedSlopes derived{std::vector<Vec2>(incoming.size())};
  for (size_t i = 0; i < incoming.size(); ++i) {
    const Vec3 in = direction(incoming[i], "incoming direction", i);
    const Vec3 out = direction(outgoing[i], "outgoing direction", i);
    derived.slopes[i] = slopes_of(normal_or_fail(in, out, interface, i), i, derived.grazing);
  }
  return derived;
}

}  // namespace sagfit
