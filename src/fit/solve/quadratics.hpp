#pragma once

#include <array>
#include <span>
#include <vector>

#include "fit/solve/anchored_system.hpp"

namespace sagfit::detail {

/// Least squares within the penalty's null space, apart from the piston: x, y, x^2, xy and y^2.
class Quadratics {
 public:
  static constexpr std::size_t kCount = 5;

  /// Throws if the slopes leave a tilt or a curvature undetermined.
  explicit Quadratics(const AnchoredSystem& system);

  /// The spline coefficients of the best quadratic, of which the anchored one is 0.
  std::vector<double> fit(std::span<const double> rhs) const;
  /// One of the five, as spline coefficients of which the anchored one is 0.
  std::vector<double> shape(std::size_t index) const;
  /// The part of the slopes' sum of squares that it explains.
  double energy(std::span<const double> rhs) const;

 private:
  using Amounts = std::array<double, kCount>;

  /// The five shapes on a basis, each less its value at one node.
  struct Shapes {
    GridRows grid;
    std::vector<double> x, xx, y, yy;
    Amounts pistons;

    Shapes(const TensorBasis& basis, std::size_t zero_node, int threads);
    std::vector<double> sum(std::span<const double> amounts) const;
    Amounts project(std::span<const double> values) const;
  };

  Shapes shapes_;
  std::vector<double> inverse_gram_;
};

}  // namespace sagfit::detail
