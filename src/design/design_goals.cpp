#include "design/design_goals.hpp"

#include <cmath>

#include "optics/aiming.hpp"
#include "optics/vectors.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// A surface that the ray's line meets only behind its start is a fault of the system.
void advance_to(const Sequence& stages, size_t index, Ray& ray, size_t target) {
  const Stage& stage = stages[index];
  if (stage.advance(ray)) return;
  Ray backward{ray.position, -1 * ray.direction};
  if (!stage.advance(backward)) fail_at(target, "the ray misses surface {}", index + 1);
  fail_at(target, "surface {} lies behind the ray, by {:.3g}; {}", index + 1,
          norm(backward.position - ray.position),
          index > 0 ? fmt::format(
                          "it crosses surface {} there, so check the thickness between them", index)
                    : "check the source's position, or give the ray a negative n, since n is "
                      "positive by default");
}

// The ray on the unknown surface, before it is deflected there.
Ray arrive(const Sequence& stages, size_t unknown, const Ray& launch, size_t target) {
  TracedRay traced = trace_through(std::span(stages).first(unknown), launch);
  if (traced.outcome == Outcome::total_internal_reflection) {
    fail_at(target, "the ray is totally reflected at surface {}", traced.element + 1);
  }
  advance_to(stages,
             traced.outcome == Outcome::miss ? static_cast<size_t>(traced.element) : unknown,
             traced.ray, target);
  return traced.ray;
}

// Starts from the straight line to the landing, or failing that from a ray that is known to work.
std::optional<Ray> aim_from(Vec3 point, Vec3 fallback, std::span<const Stage> stages,
                            Vec2 landing) {
  const auto ray =
      aim(fan_from(point, Vec3{landing.x, landing.y, stages.back().pose.position().z} - point),
          stages, landing);
  return ray ? ray : aim(fan_from(point, fallback), stages, landing);
}

std::optional<Ray> aim_source(const Source& source, Vec3 hint, std::span<const Stage> stages,
                              Vec2 target) {
  const auto ray = aim(fan_from(source, hint), stages, target);
  return ray ? ray : aim(fan_from(source, stages.front().pose.position()), stages, target);
}

}  // namespace

void DesignGoals::deflections(const Sequence& stages, size_t first,
                              std::span<Deflection> all) const {
  for (size_t k = 0; k < all.size(); ++k) all[k] = wanted(stages, first + k);
}

Vec2 DesignGoals::landing_error(const Sequence& stages, size_t target) const {
  const TracedRay last = traced(stages, target);
  if (last.outcome != Outcome::ok) return {kNan, kNan};
  return {last.ray.position.x - landing(target).x, last.ray.position.y - landing(target).y};
}

LaunchGoals::LaunchGoals(size_t unknown, std::span<const LandingTarget> targets)
    : unknown_(unknown), targets_(targets.begin(), targets.end()) {
  for (size_t i = 0; i < targets_.size(); ++i) {
    auto& [ray, landing] = targets_[i];
    ray.direction = unit(ray.direction);
    if (!is_finite(ray.position + ray.direction) || !std::isfinite(landing.x + landing.y)) {
      fail_at(i, "the launch or the landing is missing, a zero vector or not finite");
    }
  }
}

Deflection LaunchGoals::wanted(const Sequence& stages, size_t target) const {
  const auto& [launch, landing] = targets_[target];
  const Ray at = arrive(stages, unknown_, launch, target);
  const auto leaving = aim_from(at.position, stages[unknown_ + 1].pose.position() - at.position,
                                std::span(stages).subspan(unknown_ + 1), landing);
  if (!leaving)
    fail_at(target, "no ray from the unknown surface lands at ({}, {})", landing.x, landing.y);
  return {at.position, at.direction, leaving->direction};
}

TracedRay LaunchGoals::traced(const Sequence& stages, size_t target) const {
  return trace_through(stages, targets_[target].ray);
}

MaskGoals::MaskGoals(const Source& source, const Sequence& start, size_t unknown, size_t mask,
                     std::span<const LandingError> errors)
    : source_(source), unknown_(unknown), mask_(mask) {
  const std::span stages(start);
  const Sequence back_from_mask = reversed(stages.subspan(unknown + 1, mask - unknown));
  for (size_t i = 0; i < errors.size(); ++i) {
    const auto [point, error] = errors[i];
    const Vec2 measured{point.x + error.x, point.y + error.y};
    if (!std::isfinite(measured.x + measured.y))
      fail_at(i, "the point or its error is missing or not finite");
    const auto launch = aim_source(
        source, {measured.x, measured.y, stages.back().pose.position().z}, stages, measured);
    if (!launch) fail_at(i, "no ray from the source lands at ({}, {})", measured.x, measured.y);
    const Ray at_mask = trace_through(stages.first(mask + 1), *launch).ray;
    const auto onward =
        aim_from(at_mask.position, at_mask.direction, stages.subspan(mask + 1), point);
    const TracedRay backward =
        onward ? trace_through(back_from_mask, {onward->position, -1 * onward->direction})
               : TracedRay{.outcome = Outcome::miss};
    if (backward.outcome != Outcome::ok) {
      fail_at(i, "no ray through the mask's aperture lands at ({}, {})", point.x, point.y);
    }
    targets_.push_back({at_mask.position, point, backward.ray,
                        trace_through(stages.first(1), *launch).ray.position});
  }
}

Deflection MaskGoals::wanted(const Sequence& stages, size_t target) const {
  Ray backward = targets_[target].backward;
  if (Ray forward{backward.position, -1 * backward.direction};
      !stages[unknown_].advance(backward)) {
    fail_at(target, "{}",
            stages[unknown_].advance(forward)
                ? "the unknown surface lies beyond the next one; check the thickness between them"
                : "the wanted ray misses the unknown surface");
  }
  // Aim at the plane through the point, which no ray is lost on.
  Sequence to_point(stages.begin(), stages.begin() + static_cast<std::ptrdiff_t>(unknown_));
  to_point.push_back({Prescription{}, Pose(backward.position), {}, kInfinity});
  const auto launch = aim_source(source_, targets_[target].first_hit, to_point,
                                 {backward.position.x, backward.position.y});
  if (!launch)
    fail_at(target, "no ray from the source reaches the wanted point of the unknown surface");
  return {backward.position, trace_through(to_point, *launch).ray.direction,
          -1 * backward.direction};
}

TracedRay MaskGoals::traced(const Sequence& stages, size_t target) const {
  const Target& goal = targets_[target];
  const auto launch = aim_source(source_, goal.first_hit, std::span(stages).first(mask_ + 1),
                                 {goal.aperture.x, goal.aperture.y});
  return launch ? trace_through(stages, *launch) : TracedRay{.outcome = Outcome::miss};
}

void check_ray_weight(double weight, size_t ray) {
  if (!(weight >= 0) || std::isinf(weight))
    fail_at(ray, "the weight is {}; it must be finite, and not negative", weight);
}

}  // namespace sagfit::detail
