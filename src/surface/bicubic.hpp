#pragma once

#include <span>
#include <vector>

#include "basis/cubic_basis.hpp"
#include "sagfit/fit.hpp"
#include "support/access.hpp"

namespace sagfit::detail {

/// The 16 basis functions that do not vanish at a point, as a product of two sets of four.
struct BasisRow {
  std::size_t i, j;
  Four along_x, along_y;
};

/// Tensor-product cubic B-splines. Coefficient (i, j) is at i * y.size() + j.
struct TensorBasis {
  CubicBasis x, y;

  std::size_t size() const { return x.size() * y.size(); }
  Spans spans() const { return {static_cast<int>(x.spans()), static_cast<int>(y.spans())}; }
  double most_spans() const { return static_cast<double>(std::max(x.spans(), y.spans())); }
  Domain domain() const { return {x.low(), x.high(), y.low(), y.high()}; }

  template <int Dx = 0, int Dy = 0>
  BasisRow row(double px, double py) const {
    const std::size_t i = x.span_of(px);
    const std::size_t j = y.span_of(py);
    return {i, j, x.piece(i).at<Dx>(px), y.piece(j).at<Dy>(py)};
  }

  double apply(const BasisRow& row, std::span<const double> coefficients) const {
    Four sums{};
    for (std::size_t a = 0; a < 4; ++a) {
      const double* c = &coefficients[(row.i + a) * y.size() + row.j];
      for (std::size_t b = 0; b < 4; ++b) sums[b] += row.along_x[a] * c[b];
    }
    return dot(sums, row.along_y);
  }

  /// Adds factor times the row to a vector of the coefficients' shape.
  void add_row(const BasisRow& row, double factor, std::span<double> target) const {
    for (std::size_t a = 0; a < 4; ++a) {
      double* t = &target[(row.i + a) * y.size() + row.j];
      for (std::size_t b = 0; b < 4; ++b) t[b] += factor * row.along_x[a] * row.along_y[b];
    }
  }
};

/// The spline behind a Surface. Unlike a Surface, it continues its edge pieces beyond the domain.
struct Bicubic {
  TensorBasis basis;
  std::vector<double> coefficients;

  double height(Vec2 p) const { return basis.apply(basis.row(p.x, p.y), coefficients); }
  SurfacePoint at(double x, double y) const;
  /// A vector kernel.
  /// In: `count` points as two plain arrays, at any alignment. Out: as many heights, unless `z` is
  /// null, and slopes. NaN in gives NaN out.
  void slopes(const double* x, const double* y, std::size_t count, double* z, double* dzdx,
              double* dzdy) const;
};

inline const Bicubic& spline_of(const Surface& surface) {
  return *Access::data(surface);
}

inline Surface raised(const Surface& surface, double height) {
  Bicubic spline = spline_of(surface);
  for (double& coefficient : spline.coefficients) coefficient += height;
  return Access::make<Surface>(std::move(spline));
}

}  // namespace sagfit::detail
