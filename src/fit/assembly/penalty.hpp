#pragma once

#include <array>
#include <span>
#include <vector>

#include "basis/gram.hpp"
#include "linalg/stencil_matrix.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The integral of Sxxx^2 + 3 Sxxy^2 + 3 Sxyy^2 + Syyy^2 over the domain, as a quadratic form.
/// It is the same in any orientation, and zero for tilt, power and astigmatism.
class Penalty {
 public:
  explicit Penalty(const TensorBasis& basis);

  double trace() const;
  void add_to(StencilMatrix& matrix, double weight) const;

  /// The integral for a surface. If `product` is not empty, adds weight * matrix * coefficients
  /// to it. Differencing first avoids the cancellation that the matrix suffers on smooth surfaces.
  double apply(std::span<const double> coefficients, double weight = 0,
               std::span<double> product = {}) const;

 private:
  struct Axis {
    std::array<SymmetricBand, 4> gram, reduced;  // by derivative
    std::array<std::vector<double>, 3> differences;
    explicit Axis(const CubicBasis& basis);
  };
  Axis x_, y_;
};

}  // namespace sagfit::detail
