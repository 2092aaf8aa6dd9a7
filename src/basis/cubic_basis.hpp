#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "basis/knots.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

using Four = std::array<double, 4>;

/// The four B-splines of one span as cubics in t = (x - origin) / width.
struct CubicPiece {
  std::array<Four, 4> power;  // [power of t][function]
  double origin, inverse_width;

  template <int Derivative>
  Four at(double x) const {
    const double t = (x - origin) * inverse_width;
    const double scale = inverse_width;
    Four values;
    for (std::size_t k = 0; k < 4; ++k) {
      if constexpr (Derivative == 0) {
        values[k] = power[0][k] + t * (power[1][k] + t * (power[2][k] + t * power[3][k]));
      } else if constexpr (Derivative == 1) {
        values[k] = (power[1][k] + t * (2 * power[2][k] + 3 * t * power[3][k])) * scale;
      } else if constexpr (Derivative == 2) {
        values[k] = (2 * power[2][k] + 6 * t * power[3][k]) * (scale * scale);
      } else {
        values[k] = 6 * power[3][k] * (scale * scale * scale);
      }
    }
    return values;
  }

  Four at(double x, std::size_t derivative) const;
};

/// Cubic B-splines on clamped knots, in closed form. Beyond an edge the end piece continues.
class CubicBasis {
 public:
  /// The knots must have passed check_knots.
  explicit CubicBasis(std::vector<double> knots);
  static CubicBasis uniform(double low, double high, std::size_t spans);

  /// Knots at the whole numbers, on which all inner spans round alike.
  static CubicBasis unit(std::size_t spans) {
    return uniform(0, static_cast<double>(spans), spans);
  }

  std::span<const double> knots() const { return knots_; }
  std::size_t spans() const { return pieces_.size(); }
  std::size_t size() const { return spans() + 3; }
  double low() const { return knots_.front(); }
  double high() const { return knots_.back(); }

  double mean_width() const { return (high() - low()) / static_cast<double>(spans()); }

  /// Whether the spans are equal, to rounding.
  bool is_even() const { return is_even_; }

  /// x must not be NaN.
  std::size_t span_of(double x) const {
    const std::size_t guess = even_spans_.bin(x);
    if (knots_[guess + 3] <= x && x < knots_[guess + 4]) [[likely]] {
      return guess;
    }
    return find_span(knots_, 3, x);
  }
  const CubicPiece& piece(std::size_t span) const { return pieces_[span]; }

  /// Bezier coefficients [function][point] of a span's B-splines between t = from and t = to.
  std::array<Four, 4> bezier(std::size_t span, double from, double to) const;

 private:
  std::vector<double> knots_;
  std::vector<CubicPiece> pieces_;
  Binning even_spans_;
  bool is_even_ = true;
};

}  // namespace sagfit::detail
