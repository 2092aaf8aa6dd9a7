#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "analysis/figure/part.hpp"
#include "surface/raster.hpp"

namespace sagfit::detail {

using ScalarField = std::function<double(double x, double y)>;

/// Heights on even, ascending axes.
struct HeightMap {
  std::vector<double> x, y;
  Raster z;

  Vec2 step() const { return {x[1] - x[0], y[1] - y[0]}; }
};

/// A field on a grid over the part's domain that holds its knots. It has values within the part,
/// and as far as `margin` beyond.
HeightMap map_of(const Part& part, const ScalarField& field, double margin = 0);

/// The spline through a map, which is continued tamely where it has no values.
Surface spline_through(HeightMap map);

/// Takes away the least-squares polynomial of this total degree.
void remove_polynomial(HeightMap& map, const Domain& box, int degree);

}  // namespace sagfit::detail
