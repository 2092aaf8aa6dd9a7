#pragma once

#include <memory>
#include <span>
#include <vector>

#include "fit/residuals/residuals.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

/// Measured minus fitted slopes. Single precision is ample for what a fit leaves.
struct KeptResiduals {
  /// A row has x and y from the domain's centre, the two residuals, and their two weights.
  static constexpr std::size_t kColumns = 6;

  std::vector<float> rows{};
  /// If not 0, each row is the mean of the samples in a square of this width.
  double bin_width = 0;

  std::size_t size() const { return rows.size() / kColumns; }
  Sample at(std::size_t k, const Domain& domain) const;
  /// A mean over a bin keeps nine tenths of a wave of four bins.
  bool holds(double wavelength) const { return wavelength >= 4 * bin_width; }
};

/// As many as take 6 MB, and a few per cent of the time of a fit.
inline constexpr std::size_t kMostKeptResiduals = std::size_t{512} * 512;

/// Each sample's, or if there are more than `most`, their means in about that many bins. The
/// weights are divided by any `robust_factors`, which would make the noise seem larger than it is.
std::shared_ptr<const KeptResiduals> keep_residuals(const Problem& problem, const Bicubic& spline,
                                                    std::span<const double> robust_factors,
                                                    std::size_t most);

/// Weighted means of samples in square bins.
class SampleBins {
 public:
  SampleBins(const Domain& domain, double width);

  void add(const Sample& s) {
    Sample& sum = sums_[up_.bin(s.y) * columns_ + across_.bin(s.x)];
    const double weight = s.wx + s.wy;
    sum = {sum.x + weight * s.x, sum.y + weight * s.y, sum.sx + s.wx * s.sx,
           sum.sy + s.wy * s.sy, sum.wx + s.wx,        sum.wy + s.wy};
  }
  void add(const SampleBins& others);

  template <class Visit>
  void for_each_mean(const Visit& visit) const {
    for (const auto& [x, y, sx, sy, wx, wy] : sums_) {
      if (wx + wy > 0)
        visit(Sample{x / (wx + wy), y / (wx + wy), wx > 0 ? sx / wx : 0, wy > 0 ? sy / wy : 0, wx,
                     wy});
    }
  }

 private:
  std::size_t columns_, rows_;
  Binning across_, up_;
  std::vector<Sample> sums_;
};

}  // namespace sagfit::detail
