#pragma once

#include <array>
#include <span>
#include <vector>

#include "basis/gram.hpp"
#include "linalg/stencil/stencil_row.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// The integral of z_xxx^2 + 3 z_xxy^2 + 3 z_xyy^2 + z_yyy^2 over the domain, as a quadratic form.
/// It is the same in any orientation, and zero for tilt, power and astigmatism.
class Penalty {
 public:
  explicit Penalty(const TensorBasis& basis, int threads = 1);

  double trace() const;
  /// Adds to some nodes of row i.
  void add_to(std::size_t i, const StencilBlock& block, double weight) const;
  void add_to(StencilMatrix& matrix, double weight) const;
  /// The nodes of every row whose entries are equal.
  Stretches even() const { return along_y_.even(); }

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
  double apply_to_rows(std::span<const double> coefficients, Stretch rows, double weight,
                       std::span<double> product) const;

  Axis x_, y_;
  StencilRow along_y_;  // slot k has the Gram matrix that goes with x_.gram[k]
  int threads_;
};

}  // namespace sagfit::detail
