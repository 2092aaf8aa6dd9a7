#include "analysis/figure/aperture_sampling.hpp"

#include <algorithm>
#include <numbers>
#include <random>

#include "support/fail.hpp"
#include "support/memory.hpp"
#include "support/numbers.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Three-point Gauss-Legendre on each of `panels` equal parts; visit(position, weight).
template <class Visit>
void integrate(double low, double high, size_t panels, Visit visit) {
  const double width = (high - low) / static_cast<double>(panels);
  const double offset = width * std::sqrt(0.15);
  for (size_t panel = 0; panel < panels; ++panel) {
    const double middle = low + (static_cast<double>(panel) + 0.5) * width;
    visit(middle - offset, width * 5 / 18);
    visit(middle, width * 8 / 18);
    visit(middle + offset, width * 5 / 18);
  }
}

double half_chord(double radius, double offset) {
  return std::sqrt(std::max(0.0, square(radius) - square(offset)));
}

Circle circle_on(Vec2 a, Vec2 b) {
  return {{std::midpoint(a.x, b.x), std::midpoint(a.y, b.y)}, std::hypot(a.x - b.x, a.y - b.y) / 2};
}

Circle circle_on(Vec2 a, Vec2 b, Vec2 c) {
  const Vec2 u{b.x - a.x, b.y - a.y};
  const Vec2 v{c.x - a.x, c.y - a.y};
  const double uu = square(u.x) + square(u.y);
  const double vv = square(v.x) + square(v.y);
  const Vec2 offset{(v.y * uu - u.y * vv) / (2 * turn(a, b, c)),
                    (u.x * vv - v.x * uu) / (2 * turn(a, b, c))};
  return {{a.x + offset.x, a.y + offset.y}, std::hypot(offset.x, offset.y)};
}

}  // namespace

Figure thinned(std::span<const FigurePoint> points, size_t most) {
  const size_t stride = points.size() / most + 1;
  Figure some;
  // An even stride can fall in step with a rectangle's lines, and meet only a few of its rows.
  std::minstd_rand jitter;
  for (size_t k = 0; k + stride <= points.size(); k += stride)
    some.push_back(points[k + jitter() % stride]);
  return some;
}

FigureRms rms_of(std::span<const FigurePoint> points) {
  FigureRms sums;
  for (const FigurePoint& p : points) {
    sums.area += p.area;
    sums.height += p.area * square(p.z);
    sums.slope += p.area * (square(p.dzdx) + square(p.dzdy));
  }
  return {sums.area, std::sqrt(sums.height / sums.area), std::sqrt(sums.slope / sums.area)};
}

std::vector<FigurePoint> sample_aperture(const Aperture& aperture,
                                         const std::optional<Circle>& clear, double inner_radius,
                                         size_t lines) {
  const Circle circle = clear.value_or(Circle{{}, kInfinity});
  const Vec2 centre = circle.centre;
  const Domain box = bounding_box(aperture.outline());
  const double left = std::max(box.x_min, centre.x - circle.radius);
  const double right = std::min(box.x_max, centre.x + circle.radius);
  const double height = std::min(box.height(), 2 * circle.radius);
  const auto panels = [&](double share) {
    return static_cast<size_t>(share * static_cast<double>(lines) / 3) + 1;
  };

  std::vector<FigurePoint> points;
  reserve_large(points, 2 * lines * lines);
  const auto add = [&](double x, double y, double area) {
    if (aperture.contains(x, y)) points.push_back({x, y, area});
  };
  const auto add_segment = [&](double x, double width, double low, double high) {
    if (!(low < high)) return;
    add(x, low, 0);
    add(x, high, 0);
    // The outline is convex, so only a gap can take a point from between two that it holds.
    const bool is_whole =
        aperture.gaps().empty() && aperture.contains(x, low) && aperture.contains(x, high);
    integrate(low, high, panels((high - low) / height), [&](double y, double length) {
      is_whole ? points.push_back({x, y, width * length}) : add(x, y, width * length);
    });
  };
  const auto add_line = [&](double x, double width) {
    const auto [bottom, top] = vertical_chord(aperture.outline(), x);
    const double outer = half_chord(circle.radius, x - centre.x);
    const double inner = half_chord(inner_radius, x - centre.x);
    const double low = std::max(bottom, centre.y - outer);
    const double high = std::min(top, centre.y + outer);
    if (inner == 0) {
      add_segment(x, width, low, high);
      return;
    }
    add_segment(x, width, low, std::min(high, centre.y - inner));
    add_segment(x, width, std::max(low, centre.y + inner), high);
  };

  if (!(left < right)) return points;
  std::vector<double> breaks = {left};
  for (const double x : {centre.x - inner_radius, centre.x + inner_radius}) {
    if (inner_radius > 0 && x > left && x < right) breaks.push_back(x);
  }
  breaks.push_back(right);
  for (size_t k = 0; k + 1 < breaks.size(); ++k) {
    // In the angle, a round rim is as smooth as a straight one.
    const double half = (breaks[k + 1] - breaks[k]) / 2;
    constexpr size_t kLeastPanels = 8;  // for a narrow piece beside an obscuration
    integrate(0, std::numbers::pi, panels(3 * half / (right - left)) + kLeastPanels,
              [&](double angle, double step) {
                add_line(breaks[k] + half * (1 - std::cos(angle)), step * half * std::sin(angle));
              });
  }
  add_line(left, 0);
  add_line(right, 0);
  for (const Vec2 vertex : aperture.outline()) {
    const double distance = std::hypot(vertex.x - centre.x, vertex.y - centre.y);
    if (distance >= inner_radius && distance <= circle.radius) add(vertex.x, vertex.y, 0);
  }
  return points;
}

// Welzl's algorithm, which takes linear time once the points are shuffled.
Circle enclosing_circle(std::span<const Vec2> points) {
  std::vector<Vec2> p(points.begin(), points.end());
  std::shuffle(p.begin(), p.end(), std::minstd_rand());
  Circle circle{p[0], 0};
  const auto is_outside = [&](Vec2 q) {
    constexpr double kRounding = 1e-9;  // points of one circle must not each start a new one
    return std::hypot(q.x - circle.centre.x, q.y - circle.centre.y) >
           circle.radius * (1 + kRounding);
  };
  for (size_t i = 1; i < p.size(); ++i) {
    if (!is_outside(p[i])) continue;
    circle = {p[i], 0};
    for (size_t j = 0; j < i; ++j) {
      if (!is_outside(p[j])) continue;
      circle = circle_on(p[i], p[j]);
      for (size_t k = 0; k < j; ++k) {
        if (is_outside(p[k])) circle = circle_on(p[i], p[j], p[k]);
      }
    }
  }
  constexpr double kOffAxis = 1e-12;  // of the radius: less is rounding, and would show in text
  for (double* place : {&circle.centre.x, &circle.centre.y}) {
    if (std::abs(*place) < kOffAxis * circle.radius) *place = 0;
  }
  return circle;
}

double peak_to_valley(std::span<const FigurePoint> points) {
  const auto [valley, peak] = std::ranges::minmax(points, {}, &FigurePoint::z);
  return peak.z - valley.z;
}

Vec2 centroid(std::span<const FigurePoint> points) {
  double x = 0, y = 0, area = 0;
  for (const FigurePoint& p : points) {
    x += p.area * p.x;
    y += p.area * p.y;
    area += p.area;
  }
  return {x / area, y / area};
}

}  // namespace sagfit::detail
