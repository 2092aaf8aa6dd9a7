#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "linalg/cholesky/band_cholesky.hpp"
#include "linalg/cholesky/supernodal_cholesky.hpp"
#include "linalg/stencil/run_matrix.hpp"

namespace sagfit::detail {

/// A preconditioner's factors get this share of their diagonal added. It covers what rounding does
/// to a Galerkin product, and leaves the solution as it is.
inline constexpr double kPreconditionerRidge = 1e-11;

/// The equations of some nodes of a grid, which are solved while all the others are held.
class NodeBlock {
 public:
  /// The nodes may come in any order, which a band's factor then follows.
  NodeBlock(const RunMatrix& matrix, std::span<const std::uint32_t> nodes);

  std::size_t half_width() const { return half_width_; }
  /// False if the matrix is not positive definite on these nodes.
  bool factor_as_band();
  bool factor_as_sparse();
  /// Changes x at the nodes so that their residual vanishes.
  void correct(std::span<const double> rhs, std::span<double> x) const;

 private:
  static constexpr std::size_t kSide = 2 * StencilRow::kHalo + 1;
  struct Equation {
    std::uint32_t node, corner;  // the corner is that of the 7 x 7 nodes that hold its stencil
    std::array<double, kSide * kSide> entries;
  };

  void read_equation(const RunMatrix& matrix, Equation& equation) const;
  /// Calls visit(row, column, entry) for the lower triangle, with equation k at places_[k].
  template <class Visit>
  void for_each_entry(Visit visit) const;
  LowerTriangle lower_triangle() const;

  GridRows grid_;
  std::vector<Equation> equations_;  // in the order of their nodes
  std::vector<std::int64_t> places_;
  std::size_t half_width_ = 0;
  std::optional<BandCholesky> band_;
  std::unique_ptr<SupernodalCholesky> sparse_;
};

}  // namespace sagfit::detail
