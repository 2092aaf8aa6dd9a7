#include "design/design_goals.hpp"

#include <cmath>

#include <initializer_list>
#include "optics/aiming.hpp"
#include "optics/vectors.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// A surface that the ray's line meets only behind its start is a fault of the system.
[[noreturn]] void fail_on_stage(const Sequence& stages, size_t index, const Ray& ray,
                                size_t target) {
  const Stage& stage = stages[index];
  Ray backward{ray.position, -1 * ray.direction};
  if (!stage.advance(backward)) fail_at(target, "the ray misses surface {}", index + 1);
  fail_at(target, "surface {} lies behind the ray, by {:.3g}; {}", index + 1,
          norm(backward.position - ray.position),
          index > 0 ? fmt::format(
                          "it crosses surface {} there, so check the thickness between them", index)
                    : "check the source's position, or give the ray a negative n, since n is "
                      "positive by default");
}

// Starts from each of the directions in turn.
std::optional<Ray> aim_from(Vec3 point, std::initializer_list<Vec3> directions,
                            std::span<const Stage> stages, const Destination& destination) {
  for (const Vec3 direction : directions) {
    const auto ray = aim(fan_from(point, direction), stages,
                         [&](const Ray& last) { return destination.miss(last); });
    if (ray) return ray;
  }
  return std::nullopt;
}

std::optional<Ray> aim_source(const Source& source, Vec3 hint, std::span<const Stage> stages,
                              Vec2 target) {
  const auto ray = aim(fan_from(source, hint), stages, target);
  return ray ? ray : aim(fan_from(source, stages.front().pose.position()), stages, target);
}

}  // namespace

void DesignGoals::add(const Ray& fixed, const Destination& destination) {
  fixed_rays_.push_back(fixed);
  destinations_.push_back(destination);
}

Vec2 DesignGoals::landing_error(const Sequence& stages, size_t target) const {
  const TracedRay last = traced(stages, target);
  return last.outcome == Outcome::ok ? destinations_[target].miss(last.ray) : Vec2{kNan, kNan};
}

LaunchGoals::LaunchGoals(const Sequence& stages, size_t unknown,
                         std::span<const LandingTarget> targets)
    : unknown_(unknown) {
  for (const LandingTarget& target : targets)
    add_launch(stages, target.ray, {stages.back(), target.landing, size()});
}

LaunchGoals::LaunchGoals(const Sequence& stages, size_t unknown, std::span<const RayTarget> targets)
    : unknown_(unknown) {
  const double lever = lever_of(stages, unknown);
  for (const RayTarget& target : targets)
    add_launch(stages, target.ray, {stages.back(), target, lever, size()});
}

void LaunchGoals::add_launch(const Sequence& stages, Ray ray, const Destination& destination) {
  ray.direction = unit(ray.direction);
  if (!is_finite(ray.position + ray.direction))
    fail_at(size(), "the launch is missing, a zero vector or not finite");
  const TracedRay before = trace_through(std::span(stages).first(unknown_), ray);
  if (before.outcome == Outcome::total_internal_reflection)
    fail_at(size(), "the ray is totally reflected at surface {}", before.element + 1);
  if (before.outcome == Outcome::miss)
    fail_on_stage(stages, static_cast<size_t>(before.element), before.ray, size());
  launches_.push_back(ray);
  add(before.ray, destination);
}

Deflection LaunchGoals::wanted_at(const Sequence& stages, size_t target, Vec3 point,
                                  const Deflection* near) const {
  const Destination& goal = destination(target);
  const std::span onward = std::span(stages).subspan(unknown_ + 1);
  const Vec3 straight = goal.heading_from(point), to_next = onward[0].pose.position() - point;
  const bool has_hint = near != nullptr && onward.size() > 1;
  const auto leaving = has_hint ? aim_from(point, {near->outgoing, straight, to_next}, onward, goal)
                                : aim_from(point, {straight, to_next}, onward, goal);
  if (!leaving) fail_at(target, "no ray from the unknown surface {}", goal.in_words());
  return {point, fixed_ray(target).direction, leaving->direction};
}

void LaunchGoals::fail_on_miss(const Sequence& stages, size_t target) const {
  fail_on_stage(stages, unknown_, fixed_ray(target), target);
}

TracedRay LaunchGoals::traced(const Sequence& stages, size_t target) const {
  return trace_through(stages, launches_[target]);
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
    const Destination goal(stages.back(), point, i);
    const auto onward =
        aim_from(at_mask.position, {goal.heading_from(at_mask.position), at_mask.direction},
                 stages.subspan(mask + 1), goal);
    const TracedRay backward =
        onward ? trace_through(back_from_mask, {onward->position, -1 * onward->direction})
               : TracedRay{.outcome = Outcome::miss};
    if (backward.outcome != Outcome::ok) {
      fail_at(i, "no ray through the mask's aperture lands at ({}, {})", point.x, point.y);
    }
    targets_.push_back({at_mask.position, trace_through(stages.first(1), *launch).ray.position});
    add(backward.ray, goal);
  }
}

void MaskGoals::fail_on_miss(const Sequence& stages, size_t target) const {
  Ray forward{fixed_ray(target).position, -1 * fixed_ray(target).direction};
  fail_at(target, "{}",
          stages[unknown_].advance(forward)
              ? "the unknown surface lies beyond the next one; check the thickness between them"
              : "the wanted ray misses the unknown surface");
}

Deflection MaskGoals::wanted_at(const Sequence& stages, size_t target, Vec3 point,
                                const Deflection* /*near*/) const {
  // Aim at the plane through the point, which no ray is lost on.
  Sequence to_point(stages.begin(), stages.begin() + static_cast<std::ptrdiff_t>(unknown_));
  to_point.push_back({Prescription{}, Pose(point), {}, kInfinity});
  const auto launch = aim_source(source_, targets_[target].first_hit, to_point, {point.x, point.y});
  if (!launch)
    fail_at(target, "no ray from the source reaches the wanted point of the unknown surface");
  return {point, trace_through(to_point, *launch).ray.direction, -1 * fixed_ray(target).direction};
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
