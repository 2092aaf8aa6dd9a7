#pragma once

#include <array>
#include <memory>
#include <optional>

#include "fit/samples/neighbours.hpp"
#include "fit/samples/pixel_map.hpp"

namespace sagfit::detail {

/// This many samples give a statistic to 2 or 3 %, in a few milliseconds.
inline constexpr std::size_t kStatisticsSubset = 4000;

using Progress = std::function<void(std::string_view stage)>;

/// The samples of one fit, and what is known of their layout. Copies are cheap.
class Problem {
 public:
  /// The samples' arrays must outlive it.
  Problem(const SampleSet& all, std::size_t usable_count);

  /// Up to `most` samples, chosen at random by their positions, so that their order has no say.
  std::span<const std::size_t> subset(std::size_t most) const;
  const Neighbours& neighbours() const { return *neighbours_; }
  /// Of the subset for statistics.
  const NeighbourGraph& graph() const { return neighbours_->graph(subset(kStatisticsSubset)); }
  /// The side of the square that a sample stands for.
  double spacing() const;

  /// The same points with other slopes.
  Problem with_slopes(std::vector<double> dzdx, std::vector<double> dzdy) const;
  /// These arrays must outlive it.
  Problem with_slopes(const Slopes& others) const;
  /// The same samples with their weights times these factors.
  Problem reweighted(std::vector<double> wx, std::vector<double> wy) const;
  bool is_reweighted() const { return own_weights_ != nullptr; }

  SampleSet samples;
  std::size_t usable;
  /// The most spans that the density of the samples supports.
  Spans supported;
  /// The weighted mean square of a slope as it was measured, by which rounding is judged.
  double mean_square = 0;
  /// The variance at unit weight that rounding leaves, in a solve or in the slopes themselves.
  double rounding_variance = 0;
  /// Wide gaps, which only the penalty bridges.
  bool has_islands = false;
  /// The axis along which no slope is known, so that heights must fix the shape.
  std::optional<Axis> free_axis{};
  /// If the samples fill a regular grid, the spans that give one to each pixel.
  std::optional<Spans> pixels{};
  /// Those of a base that was taken from the slopes.
  double base_parameters = 0;
  /// With correlated noise, the variance of the white noise that is as strong in long waves.
  double least_variance = 0;
  /// Told of each stage and of each iteration of a long solve; may be empty.
  Progress progress{};

  void announce(std::string_view stage) const {
    if (progress) progress(stage);
  }

 private:
  using TwoColumns = std::array<std::vector<double>, 2>;

  std::shared_ptr<const std::vector<std::size_t>> subset_;
  std::shared_ptr<const PixelMap> grid_;
  std::shared_ptr<const Neighbours> neighbours_;
  std::shared_ptr<const TwoColumns> own_slopes_, own_weights_;
};

}  // namespace sagfit::detail
