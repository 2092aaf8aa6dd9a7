#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "linalg/dense/dense.hpp"
#include "sagfit/analysis.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {

/// A point that stands for some area. Points on the rim have none, and serve only for extremes.
struct FigurePoint {
  double x, y, area;
  double z = 0, dzdx = 0, dzdy = 0;
};

using Figure = std::vector<FigurePoint>;

/// About `most` of the points, evenly spread, for a search that makes many passes.
Figure thinned(std::span<const FigurePoint> points, std::size_t most);

/// The results of work(some) for stretches of the points in their order, which threads share. The
/// stretches do not depend on the number of threads.
template <class Result, class Point, class Work>
std::vector<Result> for_each_stretch(std::span<Point> points, const Result& start,
                                     const Work& work) {
  constexpr std::size_t kStretch = 32768;  // a fraction of a millisecond
  std::vector<Result> results(points.size() / kStretch + 1, start);
  for_each_task(results.size(), 0, [&](std::size_t k) {
    Result own = start;
    work(points.subspan(k * kStretch, std::min(kStretch, points.size() - k * kStretch)), own);
    results[k] = std::move(own);
  });
  return results;
}

/// Least squares in which add(point, problem) gives each point's row.
template <class Add>
LeastSquares regress_on(std::span<const FigurePoint> points, std::size_t unknowns, const Add& add) {
  LeastSquares all(unknowns);
  const auto add_all = [&](std::span<const FigurePoint> some, LeastSquares& problem) {
    for (const FigurePoint& p : some) add(p, problem);
  };
  for (LeastSquares& part : for_each_stretch(points, all, add_all)) all.add(std::move(part));
  return all;
}

/// Weighted by area, of the heights and of the gradient's length.
struct FigureRms {
  double area = 0, height = 0, slope = 0;
};
FigureRms rms_of(std::span<const FigurePoint> points);

/// A quadrature rule for the aperture, within the clear aperture if one is given, on about
/// `lines` by `lines` points.
std::vector<FigurePoint> sample_aperture(const Aperture& aperture,
                                         const std::optional<Circle>& clear, double inner_radius,
                                         std::size_t lines);

Circle enclosing_circle(std::span<const Vec2> points);

/// The highest less the lowest.
double peak_to_valley(std::span<const FigurePoint> points);

Vec2 centroid(std::span<const FigurePoint> points);

}  // namespace sagfit::detail
