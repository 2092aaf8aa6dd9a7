#pragma once

#include <array>
#include <vector>

namespace sagfit::detail {

/// A sag g(q), for q the squared distance from an axis: a sum of Chebyshev polynomials in
///   w = q / (1 + sqrt(1 - kappa q)).
/// The first is a conic, with kappa = (1 + k) c^2. Since q = 2 w - kappa w^2, the others hold the
/// even asphere terms. Unlike powers of q, they still converge where the surface nears vertical.
class RadialProfile {
 public:
  /// How far the sum itself holds. A polynomial beside it may cancel much of it, and would stop
  /// doing so wherever the sum gave way to its continuation.
  enum class Reach { data, beyond_data };

  /// The data lie from q_low to q_high, and kappa * q_high must be under 1.
  RadialProfile(double kappa, double q_low, double q_high, Reach reach = Reach::data);

  /// dg/dq of the first `count` terms, as [term][point], at the nearest q within its reach.
  std::vector<std::vector<double>> term_slopes(std::vector<double> q, std::size_t count) const;
  /// The same for g.
  std::vector<std::vector<double>> term_values(const std::vector<double>& q,
                                               std::size_t count) const;
  void set_amounts(std::vector<double> amounts);
  /// The amount of the first term that gives a conic of this vertex curvature.
  double conic_amount(double curvature) const { return curvature / scale_; }

  /// g and dg/dq. Beyond its reach it goes on with three matching derivatives and then straightens,
  /// since the conic may end there and high terms run wild.
  std::array<double, 2> at(double q) const;
  /// At the vertex, or as near it as the data reach.
  double curvature() const;
  double kappa() const { return kappa_; }

 private:
  std::array<double, 2> within(double q) const;
  std::array<double, 4> taylor_terms(double q, double step) const;

  double kappa_, q_low_, w_low_, scale_;
  double from_, to_;  // the reach, in q
  double room_ = 0;   // in q: that range, or how far beyond it the conic ends
  std::vector<double> amounts_;
  std::array<double, 4> below_{}, above_{};
};

}  // namespace sagfit::detail
