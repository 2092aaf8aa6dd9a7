#pragma once

#include <optional>
#include <vector>

#include "fit/residuals/residuals.hpp"

namespace sagfit::detail {

/// The ratio of two mean squares that chance does not reach, with `count` independent terms in
/// each.
double significant_ratio(double count, double sigmas);

/// Mean squares over the corners where four bins meet, scaled to the variance of one bin's mean.
struct BinDerivatives {
  double curl = 0, divergence = 0;
  /// What the scatter within the bins would give of either, and what white noise of variance 1
  /// would.
  double noise = 0, of_unit_noise = 0;
  double corners = 0, independent = 0;
  /// A place that holds nearly all of the curl, with one sign.
  std::optional<Vec2> vortex{};
};

/// Sums of residuals in equal bins over the domain.
class ResidualBins {
 public:
  struct alignas(64) Bin {
    double equations, wx, wy;
    double sx, sy, squares;  // weighted sums of residuals
    double x, y;             // sums of positions in the unit square, once for each equation

    void operator+=(const Bin& other);
    /// The part of `squares` that the two means explain.
    double of_means() const { return (wx > 0 ? sx * sx / wx : 0) + (wy > 0 ? sy * sy / wy : 0); }
  };

  /// In one pass, which also finds the samples whose residuals are beyond `limit`.
  ResidualBins(const Problem& problem, const Bicubic& spline, Vec2 limit,
               std::vector<std::size_t>& beyond);

  std::size_t size() const { return bins_.size(); }
  Vec2 bin_size() const;
  Bin total() const;
  ResidualBins halved() const;
  BinDerivatives derivatives() const;
  /// What the samples of each bin have in common, as the variance of a bin's mean beyond chance.
  /// 0 unless it is significant, and most bins have no corner at which curl could be measured.
  double untested_coherence(double corners) const;
  double one_slope_share() const;
  ResidualMap map() const;

 private:
  struct Mean;
  ResidualBins(const Domain& domain, std::size_t columns, std::size_t rows);
  Mean mean(std::size_t column, std::size_t row) const;
  std::optional<Vec2> find_vortex(std::span<const double> curls) const;

  Domain domain_;
  std::size_t columns_, rows_;
  std::vector<Bin> bins_;
};

/// In standard deviations of a statistic that must never draw a false warning.
inline constexpr double kSure = 8;

}  // namespace sagfit::detail
