#pragma once

#include <span>
#include <vector>

#include "analysis/figure/aperture_sampling.hpp"

namespace sagfit::detail {

/// The first terms of a Zernike scheme, in its order and with its scale.
class ZernikeSet {
 public:
  static constexpr int kHighestOrder = 20,
                       kMostTerms = (kHighestOrder + 1) * (kHighestOrder + 2) / 2;

  ZernikeSet(ZernikeScheme scheme, int count);

  const std::vector<ZernikeTerm>& terms() const { return terms_; }
  /// At a point of the unit disc.
  void evaluate(double x, double y, std::span<double> values) const;

 private:
  std::vector<ZernikeTerm> terms_;
  std::vector<double> scales_;
  int order_ = 0;
};

/// The least-squares terms of some heights on a circle. May add `zernike_ill_conditioned`.
std::vector<ZernikeTerm> fit_zernike(const ZernikeSet& set, const Figure& figure,
                                     const Circle& circle, std::vector<Warning>& warnings);

}  // namespace sagfit::detail
