#pragma once

#include <span>
#include <vector>

#include "analysis/figure/part.hpp"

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

struct ZernikeFit {
  std::vector<ZernikeTerm> terms;
  double residual_rms = 0;
};

/// The least-squares terms of some heights on the part's circle. May add `zernike_ill_conditioned`.
ZernikeFit fit_zernike(const ZernikeSet& set, const Figure& figure, const Part& part,
                       std::vector<Warning>& warnings);

/// Legendre's polynomials in 2 r^2 - 1, which are the round terms that are 1 at the rim.
void round_terms(double r2, std::span<double> values);

}  // namespace sagfit::detail
