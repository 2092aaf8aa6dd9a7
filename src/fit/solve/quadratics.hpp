#pragma once

#include <array>
#include <span>
#include <vector>

#include "fit/assembly/normal_equations.hpp"

namespace sagfit::detail {

/// Least squares within the penalty's null space, apart from the piston: x, y, x^2, xy and y^2.
class Quadratics {
 public:
  static constexpr std::size_t kCount = 5;

  /// Throws if the slopes leave a tilt or a curvature undetermined.
  Quadratics(const NormalEquations& equations, std::size_t zero_node);

  /// The spline coefficients of the best quadratic, of which the one at `zero_node` is 0.
  std::vector<double> fit(std::span<const double> rhs) const;

 private:
  std::array<std::vector<double>, kCount> shapes_;
  std::vector<double> inverse_gram_;
};

}  // namespace sagfit::detail
