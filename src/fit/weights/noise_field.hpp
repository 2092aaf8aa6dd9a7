#pragma once

#include <span>
#include <vector>

#include "fit/residuals/local_gradients.hpp"

namespace sagfit::detail {

/// How the noise's variance differs between the axes and over the aperture. It is learnt from the
/// curl, which holds no surface, and each part only if it is far beyond chance.
class NoiseField {
 public:
  NoiseField(std::span<const LocalGradient> gradients, const Domain& domain);

  /// Of dzdx and of dzdy, relative to their mean over the aperture.
  Vec2 variance(Vec2 point) const;

  /// In standard deviations: that of dzdx over that of dzdy, and the worst place's over the best's.
  double axis_ratio() const { return std::sqrt(axes_.x / axes_.y); }
  double place_ratio() const { return std::exp((highest_ - lowest_) / 2); }
  Vec2 worst_place() const { return worst_; }

 private:
  void learn_places(std::span<const LocalGradient> gradients);
  void learn_axes(std::span<const LocalGradient> gradients);
  double log_variance(Vec2 point) const;

  Domain domain_;
  std::vector<double> amounts_;
  double lowest_ = 0, highest_ = 0, mean_ = 1;
  Vec2 worst_, axes_{1, 1};
};

}  // namespace sagfit::detail
