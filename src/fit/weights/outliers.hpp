#pragma once

#include <span>
#include <vector>

#include "fit/residuals/neighbourhood.hpp"
#include "fit/select/model.hpp"

namespace sagfit::detail {

/// In standard deviations of a pair of slopes. Noise passes it in one sample of 90.
inline constexpr double kLargeResidual = 3;

/// Tells outliers from features, by one rule: a real feature is a gradient, and a bad sample is
/// not.
class OutlierJudge {
 public:
  /// `trust` holds the current robust factors, or is empty. The arguments must outlive the judge.
  OutlierJudge(const Problem& problem, const Model& model, const RobustScale& scale,
               std::span<const double> trust = {});

  /// Whether a large residual is shared with neighbours, and belongs to the surface.
  bool is_feature(std::size_t index) const;

  /// How many of the suspects are outliers beyond doubt; an estimate if there are thousands.
  /// None, unless their weighted squared residuals add up to `least_sum`.
  std::size_t count(std::span<const std::size_t> suspects, double least_sum) const;

  /// A few of the wild samples that leave no residual, because the surface bent to meet them. At
  /// the rim it can: nothing beyond holds it back.
  std::vector<std::size_t> absorbed() const;

  /// Marks the samples in patches of bad ones, which a fit may have bent to meet.
  std::vector<bool> bad_patches() const;

  /// Tukey's biweight for each sample: 1 up to three times the noise, 0 from six times.
  /// Those in a bad patch have no excuse in their neighbours.
  std::vector<double> factors(const std::vector<bool>& is_in_patch) const;

 private:
  double size_of(const Sample& residual) const;
  /// Of the residuals of the nearest samples.
  std::vector<double> sizes_round(std::size_t index) const;
  /// A sample and the nearest ones, less the slopes of a spline if there is one.
  std::vector<Sample> neighbourhood(std::size_t index, std::size_t count,
                                    const Bicubic* less = nullptr,
                                    std::span<const double> trust = {}) const;
  /// A residual's size over the noise, or over `caution` times that of its neighbours if that is
  /// more. 0 for a feature.
  double studentised(std::size_t index, double size, double caution) const;

  const Problem& problem_;
  const Model& model_;
  RobustScale scale_;
  std::span<const double> trust_;
  double curl_noise_;  // the variance that the quietest neighbourhoods show
};

}  // namespace sagfit::detail
