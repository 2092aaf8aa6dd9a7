#pragma once

#include <vector>

#include "fit/samples/problem.hpp"
#include "fit/tiles/tile_layout.hpp"
#include "linalg/cholesky/band_cholesky.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

/// Least squares for two tilts a tile, beside a spline with a few spans to a tile. The spline is
/// eliminated, which leaves the tilts' Schur complement. Tile k has the unknowns 2 k and 2 k + 1,
/// and their mean over the tiles is 0.
class TiltSystem {
 public:
  /// The tiles must outlive it.
  TiltSystem(const Problem& problem, const TileLayout& tiles);

  Spans spans() const { return basis_.spans(); }

  /// Weighted sums over a tile.
  struct Residual {
    double squares, weight;
  };
  struct Step {
    std::vector<double> tilts;
    /// The right-hand side. Its product with the tilts is what they take from the residual sum.
    std::vector<double> gradient;
    std::vector<Residual> residuals;
  };
  /// The tilts in the slopes, or in what a fitted surface leaves of them.
  Step solve(const SampleSet& samples, const Bicubic* fitted) const;

  /// What the tilts add to the variance of the height at `point` less that at `origin`, for slopes
  /// of unit variance.
  double variance(Vec2 point, Vec2 origin) const;

 private:
  /// The block of coefficients that a tile's samples touch.
  struct Window {
    std::size_t i = 0, j = 0, rows = 0, columns = 0, offset = 0;

    /// The values of one unknown: the block, and one more.
    std::size_t size() const { return rows * columns + 1; }
    std::size_t start(std::size_t unknown) const { return offset + unknown % 2 * size(); }
  };

  /// For each unknown, the products of its column with the spline's, in its tile's window; and
  /// after those, with itself.
  std::vector<double> couplings(const SampleSet& samples) const;
  double project(std::span<const double> couplings, std::size_t unknown,
                 std::span<const double> coefficients) const;
  void remove_mean(std::span<double> unknowns) const;

  const TileLayout& tiles_;
  TensorBasis basis_;
  std::vector<Window> windows_;
  /// For each unknown, the spline that takes up as much of it as it can.
  std::vector<std::vector<double>> responses_;
  std::vector<bool> is_free_;  // false where a tile has no such slope
  BandCholesky schur_;
};

}  // namespace sagfit::detail
