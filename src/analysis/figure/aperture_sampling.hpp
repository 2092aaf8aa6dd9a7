#pragma once

#include <optional>
#include <vector>

#include "sagfit/analysis.hpp"

namespace sagfit::detail {

/// A point that stands for some area. Points on the rim have none, and serve only for extremes.
struct FigurePoint {
  double x, y, area;
  double z = 0, dzdx = 0, dzdy = 0;
};

using Figure = std::vector<FigurePoint>;

/// About `most` of the points, evenly spread, for a search that makes many passes.
Figure thinned(std::span<const FigurePoint> points, std::size_t most);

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

}  // namespace sagfit::detail
