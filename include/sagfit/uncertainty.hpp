#pragma once

#include <memory>
#include <span>
#include <vector>

#include "sagfit/geometry.hpp"

namespace sagfit {

namespace detail {
class Covariance;
struct Pieces;
}  // namespace detail

/// The standard deviation of fitted heights, relative to the pins. It allows for slope noise,
/// correlated or not, and for the spline's own error, and leaves out systematic error. The first
/// query costs about three factorisations. Any number of threads may query at once.
class Uncertainty {
 public:
  /// For a surface that was not fitted; queries are then an Error.
  Uncertainty() = default;

  bool available() const { return data_.covariance != nullptr; }
  /// NaN outside the domain.
  double sigma(double x, double y) const;
  std::vector<double> sigma(std::span<const double> x, std::span<const double> y) const;

 private:
  friend struct detail::Access;
  Uncertainty(std::shared_ptr<const detail::Covariance> covariance, double unit_noise,
              std::shared_ptr<const detail::Pieces> pieces = {});

  struct {
    std::shared_ptr<const detail::Covariance> covariance;
    double unit_noise = 0;  // of a slope of weight 1
  } data_;
  std::shared_ptr<const detail::Pieces> pieces_;
};

}  // namespace sagfit
