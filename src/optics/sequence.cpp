#include "optics/sequence.hpp"

#include "optics/snell.hpp"
#include "support/fail.hpp"
#include "support/parallel.hpp"
#include "support/wide_vectors.hpp"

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

// NaN is not.
bool is_within_rim(double x, double y, double semi_diameter) {
  constexpr double kRimSlack = 1e-12;  // a ray aimed at the very rim must not be lost to rounding
  return square(x) + square(y) <= square(semi_diameter) * (1 + kRimSlack);
}

bool turns_rays(const Interface& interface) {
  return interface.mirror || interface.index_in != interface.index_out;
}

// Moves the rays to their hits, and turns them there. The position becomes NaN for a ray that
// misses, and the direction for one that is totally reflected.
SAGFIT_WIDE_VECTORS void pass_surface(const Stage& stage, const PacketHits& __restrict hits,
                                      std::size_t count, RayPacket& __restrict rays) {
  const Interface interface = stage.interface;
  const double semi_diameter = stage.semi_diameter;
  for (std::size_t n = 0; n < count; ++n) {
    const double x = rays.x[n] + hits.distance[n] * rays.dx[n];
    rays.y[n] += hits.distance[n] * rays.dy[n];
    rays.z[n] += hits.distance[n] * rays.dz[n];
    rays.x[n] = is_within_rim(x, rays.y[n], semi_diameter) ? x : kNan;
  }
  if (!turns_rays(interface)) return;
  // Snell's law about a normal of any length. A mirror is the other root, with equal indices.
  const double ratio = interface.index_in / interface.index_out, side = interface.mirror ? -1 : 1;
  for (std::size_t n = 0; n < count; ++n) {
    const double u = hits.dzdx[n], v = hits.dzdy[n], squared = 1 + u * u + v * v;
    const double along = ratio * (rays.dz[n] - u * rays.dx[n] - v * rays.dy[n]);
    const double root = std::sqrt(along * along + (1 - ratio * ratio) * squared);
    const double push = (side * std::copysign(root, along) - along) / squared;
    rays.dx[n] = ratio * rays.dx[n] - push * u;
    rays.dy[n] = ratio * rays.dy[n] - push * v;
    rays.dz[n] = ratio * rays.dz[n] + push;
  }
}

}  // namespace

std::optional<Hit> Stage::advance(Ray& ray) const {
  const Ray local = pose.to_own(ray);
  const auto* spline = std::get_if<SplineIntersector>(&shape);
  const auto hit = spline != nullptr
                       ? spline->intersect(local)
                       : intersect(std::get<Prescription>(shape), local, semi_diameter);
  if (!hit) return std::nullopt;
  const Vec3 point = local.position + hit->distance * local.direction;
  if (!is_within_rim(point.x, point.y, semi_diameter)) return std::nullopt;
  ray.position = pose.to_system(point);
  return hit;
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

void trace_bundle(std::span<const Stage> stages, std::span<TracedRay> bundle) {
  RayPacket rays;
  PacketHits hits;
  std::array<TracedRay*, kPacket> alive;
  for (const Stage& stage : stages) {
    const Pose pose = stage.pose;
    std::size_t count = 0;
    for (TracedRay& traced : bundle) {
      if (traced.outcome != Outcome::ok) continue;
      rays.set(count, pose.to_own(traced.ray));
      alive[count++] = &traced;
    }
    const auto* spline = std::get_if<SplineIntersector>(&stage.shape);
    if (spline != nullptr) spline->intersect(rays, count, hits);
    for (std::size_t n = 0; spline == nullptr && n < count; ++n)
      hits.set(n, intersect(std::get<Prescription>(stage.shape), rays.at(n), stage.semi_diameter));
    pass_surface(stage, hits, count, rays);
    const Interface interface = stage.interface;
    const bool turns = turns_rays(interface);
    for (std::size_t n = 0; n < count; ++n) {
      TracedRay& traced = *alive[n];
      const auto [position, direction] = rays.at(n);
      ++traced.element;
      if (std::isnan(position.x)) {
        traced.outcome = Outcome::miss;
        continue;
      }
      traced.ray.position = pose.to_system(position);
      traced.optical_path += interface.index_in * hits.distance[n];
      if (stage.aperture)
        traced.is_extrapolated |= !stage.aperture->contains(position.x, position.y);
      if (std::isnan(direction.z)) {
        traced.outcome = Outcome::total_internal_reflection;
      } else if (turns) {
        traced.ray.direction = pose.direction_to_system(direction);
      }
    }
  }
}

TracedRay trace_through(std::span<const Stage> stages, const Ray& ray) {
  TracedRay traced{ray, Outcome::ok, -1};
  trace_bundle(stages, {&traced, 1});
  return traced;
}

void for_each_bundle(std::size_t rays, int threads,
                     const std::function<void(std::size_t, std::size_t)>& work) {
  constexpr std::size_t kRaysPerThread = 2000;  // about 0.2 ms, which repays a thread
  for_each_slice(rays, slice_count(rays, kRaysPerThread, threads),
                 [&](std::size_t, std::size_t begin, std::size_t end) {
                   for (std::size_t first = begin; first < end; first += kPacket)
                     work(first, std::min(kPacket, end - first));
                 });
}

}  // namespace sagfit::detail
