#include "design/equal_paths.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/numbers.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

bool surround_the_axis(const std::vector<Vec2>& points) {
  return !points.empty() && bounding_box(points).contains(0, 0);
}

// Of the rays with the stage as it is.
std::vector<Vec2> hits_on(const Stage& stage, const DesignGoals& goals) {
  std::vector<Deflection> hits;
  for (size_t i = 0; i < goals.size(); ++i) {
    if (Ray ray = goals.fixed_ray(i); stage.advance(ray)) hits.push_back({ray.position});
  }
  return places_in(stage.pose, hits);
}

// A median, since a ray that grazes a flat meets it very far away.
Vec2 middle_of(const std::vector<Vec2>& points) {
  std::vector<double> x(points.size()), y(points.size());
  std::ranges::transform(points, x.begin(), &Vec2::x);
  std::ranges::transform(points, y.begin(), &Vec2::y);
  return {median(x), median(y)};
}

// Times a chord, this is the difference of its ends' distances from where two such rays cross.
Vec3 path_gradient(Vec3 a, Vec3 b) {
  return (1 / (1 + dot(a, b))) * (a + b);
}

std::optional<Deflection> joined_to(const Deflection& known, const DesignGoals& goals,
                                    const Sequence& stages, size_t unknown, size_t target) {
  constexpr int kMostSteps = 30;     // each gains a digit, if the rays are not very far apart
  constexpr double kSettled = 1e-9;  // of the distance: the passes that follow do the rest
  const Interface& media = stages[unknown].interface;
  const Ray& ray = goals.fixed_ray(target);
  Deflection own;
  double distance = dot(known.point - ray.position, ray.direction);
  for (int step = 0; step < kMostSteps; ++step) {
    own = goals.wanted_at(stages, target, ray.position + distance * ray.direction, &known);
    const Vec3 normal = media.index_in * path_gradient(own.incoming, known.incoming) -
                        media.index_out * path_gradient(own.outgoing, known.outgoing);
    const double move = dot(normal, known.point - own.point) / dot(normal, ray.direction);
    distance += move;
    if (!(distance > 0) || std::isinf(distance)) return std::nullopt;
    if (std::abs(move) <= kSettled * distance) break;
  }
  return own;
}

struct Passing {
  double along, aside;

  Passing(const Ray& ray, Vec3 point)
      : along(dot(point - ray.position, ray.direction)),
        aside(along > 0 ? norm(ray.position + along * ray.direction - point) : kInfinity) {}
};

// What a ray through the point would do, from those that pass it: all round, if it lies in a hole.
Deflection deflection_at(Vec3 point, double nearest, const DesignGoals& goals,
                         const Sequence& stages) {
  constexpr double kReach = 1.5;  // of the nearest: takes in a hole's whole rim
  Deflection mean{point};
  for (size_t i = 0; i < goals.size(); ++i) {
    const Ray& ray = goals.fixed_ray(i);
    const Passing passing(ray, point);
    if (passing.aside > kReach * nearest) continue;
    const Deflection own =
        goals.wanted_at(stages, i, ray.position + passing.along * ray.direction, nullptr);
    mean.incoming = mean.incoming + own.incoming;
    mean.outgoing = mean.outgoing + own.outgoing;
  }
  return {point, unit(mean.incoming), unit(mean.outgoing)};
}

std::vector<Deflection> points_through(Vec3 held, const DesignGoals& goals, const Sequence& stages,
                                       size_t unknown) {
  constexpr size_t kMostHubs =
      2000;  // rays that others may join: bounds the search for a neighbour
  const size_t count = goals.size();
  size_t first = 0;
  for (size_t i = 1; i < count; ++i) {
    if (Passing(goals.fixed_ray(i), held).aside < Passing(goals.fixed_ray(first), held).aside)
      first = i;
  }
  const Passing central(goals.fixed_ray(first), held);
  if (std::isinf(central.aside)) return {};
  // Neighbours are rays that are close when they have run as far as the central one.
  std::vector<Vec3> places(count);
  for (size_t i = 0; i < count; ++i)
    places[i] = goals.fixed_ray(i).position + central.along * goals.fixed_ray(i).direction;
  const auto gap = [&](size_t a, size_t b) {
    return dot(places[a] - places[b], places[a] - places[b]);
  };
  std::vector<size_t> order(count), hubs;
  std::iota(order.begin(), order.end(), size_t{0});
  std::stable_sort(order.begin(), order.end(),
                   [&](size_t a, size_t b) { return gap(a, first) < gap(b, first); });
  std::vector<Deflection> points(count);
  try {
    const Deflection centre = deflection_at(held, central.aside, goals, stages);
    for (size_t k = 0; k < count; ++k) {
      const size_t i = order[k];
      const auto hub = std::min_element(hubs.begin(), hubs.end(),
                                        [&](size_t a, size_t b) { return gap(a, i) < gap(b, i); });
      const auto point = joined_to(hubs.empty() ? centre : points[*hub], goals, stages, unknown, i);
      if (!point) return {};
      points[i] = *point;
      if (k % (1 + count / kMostHubs) == 0) hubs.push_back(i);
    }
  } catch (const SampleError&) {
    return {};
  }
  return points;
}

}  // namespace

std::vector<Vec2> places_in(const Pose& pose, std::span<const Deflection> rays) {
  std::vector<Vec2> points;
  for (const Deflection& ray : rays)
    points.push_back({pose.to_own(ray.point).x, pose.to_own(ray.point).y});
  return points;
}

EqualPaths equal_paths(const DesignGoals& goals, const Sequence& stages, size_t unknown) {
  const Stage& stage = stages[unknown];
  const auto points_held_at = [&](Vec2 at) {
    const auto crossing = crossing_near(stage, stage.pose.to_system({at.x, at.y, 0}),
                                        stage.pose.direction_to_system({0, 0, 1}));
    return crossing ? points_through(crossing->point, goals, stages, unknown)
                    : std::vector<Deflection>();
  };
  std::vector<Deflection> points = points_held_at({});
  const std::vector<Vec2> hits = hits_on(stage, goals);
  if (hits.empty() ||
      (points.empty() ? surround_the_axis(hits) : surround_the_axis(places_in(stage.pose, points))))
    return {{}, std::move(points)};
  const Vec2 middle = middle_of(hits);
  return {middle, points_held_at(middle)};
}

}  // namespace sagfit::detail
