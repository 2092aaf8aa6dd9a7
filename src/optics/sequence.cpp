#include "optics/sequence.hpp"

#include "optics/snell.hpp"
#include "support/fail.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

void check_index(double index) {
  if (!(index > 0) || std::isinf(index))
    fail("the refractive index is {}; it must be positive", index);
}

Stage make_stage(const Element& element, double index) {
  check_index(element.index.value_or(index));
  if (element.mirror && element.index.value_or(index) != index)
    fail("a mirror cannot change the index");
  if (!(element.semi_diameter.value_or(1) > 0)) fail("the semi-diameter must be positive");
  Stage stage{{},
              Pose(element.position, element.tilt),
              {index, element.index.value_or(index), element.mirror},
              element.semi_diameter.value_or(kInfinity)};
  if (element.aperture) stage.aperture = std::make_shared<Aperture>(*element.aperture);
  if (const auto* surface = std::get_if<Surface>(&element.shape)) {
    stage.shape = SplineIntersector(*surface);
  } else {
    check_prescription(std::get<Prescription>(element.shape));
    stage.shape = std::get<Prescription>(element.shape);
  }
  return stage;
}

// Moves the ray to the hit, unless that is beyond the rim.
bool arrive(const Stage& stage, const Ray& local, const Hit& hit, Ray& ray) {
  const Vec3 point = local.position + hit.distance * local.direction;
  constexpr double kRimSlack = 1e-12;  // a ray aimed at the very rim must not be lost to rounding
  if (square(point.x) + square(point.y) > square(stage.semi_diameter) * (1 + kRimSlack))
    return false;
  ray.position = stage.pose.to_system(point);
  return true;
}

void pass_surface(const Stage& stage, const Hit& hit, TracedRay& traced) {
  const Interface& interface = stage.interface;
  traced.optical_path += interface.index_in * hit.distance;
  if (!interface.mirror && interface.index_in == interface.index_out) return;
  const auto direction =
      deflect(traced.ray.direction,
              stage.pose.direction_to_system(unit({-hit.slope.x, -hit.slope.y, 1})), interface);
  if (direction) traced.ray.direction = *direction;
  if (!direction) traced.outcome = Outcome::total_internal_reflection;
}

}  // namespace

std::optional<Hit> Stage::advance(Ray& ray) const {
  const Ray local = pose.to_own(ray);
  const auto* spline = std::get_if<SplineIntersector>(&shape);
  const auto hit = spline != nullptr
                       ? spline->intersect(local)
                       : intersect(std::get<Prescription>(shape), local, semi_diameter);
  return hit && arrive(*this, local, *hit, ray) ? hit : std::nullopt;
}

Sequence make_sequence(const System& system) {
  if (system.elements.empty()) fail("the system has no surfaces");
  check_index(system.source.index);
  Sequence stages;
  for (const Element& element : system.elements) {
    try {
      stages.push_back(make_stage(
          element, stages.empty() ? system.source.index : stages.back().interface.index_out));
    } catch (const Error& error) {
      fail("surface {}: {}", stages.size() + 1, error.what());
    }
  }
  return stages;
}

Sequence reversed(std::span<const Stage> stages) {
  Sequence result(stages.rbegin(), stages.rend());
  for (Stage& stage : result) std::swap(stage.interface.index_in, stage.interface.index_out);
  return result;
}

namespace {

// The capacity is a parameter so that a lone ray need not clear the arrays of a full bundle.
template <std::size_t Capacity>
void trace_rays(std::span<const Stage> stages, std::span<TracedRay> bundle) {
  std::array<Ray, Capacity> local;
  std::array<std::optional<Hit>, Capacity> hits;
  std::array<TracedRay*, Capacity> alive;
  for (const Stage& stage : stages) {
    std::size_t count = 0;
    for (TracedRay& traced : bundle) {
      if (traced.outcome != Outcome::ok) continue;
      local[count] = stage.pose.to_own(traced.ray);
      alive[count++] = &traced;
    }
    const auto* spline = std::get_if<SplineIntersector>(&stage.shape);
    if (spline != nullptr) spline->intersect(std::span(local).first(count), hits);
    for (std::size_t n = 0; n < count; ++n) {
      const auto hit = spline != nullptr ? hits[n]
                                         : intersect(std::get<Prescription>(stage.shape), local[n],
                                                     stage.semi_diameter);
      ++alive[n]->element;
      if (hit && arrive(stage, local[n], *hit, alive[n]->ray)) {
        if (stage.aperture) {
          const Vec3 at = stage.pose.to_own(alive[n]->ray.position);
          alive[n]->is_extrapolated |= !stage.aperture->contains(at.x, at.y);
        }
        pass_surface(stage, *hit, *alive[n]);
      } else {
        alive[n]->outcome = Outcome::miss;
      }
    }
  }
}

}  // namespace

TracedRay trace_through(std::span<const Stage> stages, const Ray& ray) {
  TracedRay traced{ray, Outcome::ok, -1};
  trace_rays<1>(stages, {&traced, 1});
  return traced;
}

void trace_bundle(std::span<const Stage> stages, std::span<TracedRay> bundle) {
  trace_rays<SplineIntersector::kBundle>(stages, bundle);
}

void for_each_bundle(std::size_t rays, int threads,
                     const std::function<void(std::size_t, std::size_t)>& work) {
  constexpr std::size_t kRaysPerThread = 2000;  // about 0.2 ms, which repays a thread
  for_each_slice(rays, slice_count(rays, kRaysPerThread, threads),
                 [&](std::size_t, std::size_t begin, std::size_t end) {
                   for (std::size_t first = begin; first < end; first += SplineIntersector::kBundle)
                     work(first, std::min(SplineIntersector::kBundle, end - first));
                 });
}

}  // namespace sagfit::detail
