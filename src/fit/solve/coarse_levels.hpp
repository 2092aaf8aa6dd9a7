#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fit/assembly/normal_equations.hpp"
#include "linalg/cholesky/grid_cholesky.hpp"
#include "linalg/multigrid/transfer.hpp"

namespace sagfit::detail {

/// Slopes leave the piston free, so a spring of this weight holds one coefficient at zero.
struct Anchor {
  std::size_t node = 0;
  double weight = 0;
};

/// Whether a system on these spans is solved by multigrid.
bool is_large(Spans spans);

/// On a grid of samples under a firm penalty, multigrid is the quicker long before a system is
/// large. The error bar is then still exact.
enum class Method { by_size, multigrid_beyond_band };
bool uses_multigrid(Spans spans, Method method);

/// A large system's data on a subset of its knots.
struct CoarseLevel {
  TensorBasis basis;
  RunMatrix data;
  /// The anchored coefficient, from this level's.
  BasisRow anchor_row;
  /// The number of transfers from the finest level.
  std::size_t depth;

  /// The weight on the penalty that a smoothing stands for on these spans.
  double weight_for(double smoothing) const;
  /// data + weight * penalty + anchor
  StencilMatrix matrix(double penalty_weight, double anchor_weight) const;
};

/// The nested levels under a large system. Each drops every other knot of the last, along the axis
/// with the shorter spans or along both.
class CoarseLevels {
 public:
  CoarseLevels(const NormalEquations& equations, Anchor anchor);

  std::shared_ptr<const Transfers> transfers() const { return transfers_; }
  const CoarseLevel& coarsest() const { return levels_.back(); }
  /// The finest level that is quick to invert and small to save.
  const CoarseLevel& for_error_bar() const { return levels_.front(); }
  /// A right-hand side on one of those two.
  std::vector<double> restricted(std::span<const double> rhs, const CoarseLevel& level) const;

  /// False if the coarsest level is not positive definite.
  bool set_penalty(double weight);
  /// A smooth solution from the coarsest level, as coefficients on the finest.
  std::vector<double> first_guess(std::span<const double> rhs) const;

 private:
  std::shared_ptr<Transfers> transfers_ = std::make_shared<Transfers>();
  std::vector<CoarseLevel> levels_;
  Anchor anchor_;
  GridRows finest_;
  std::unique_ptr<GridCholesky> factor_;
};

}  // namespace sagfit::detail
