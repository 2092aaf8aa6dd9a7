#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "analysis/figure/height_map.hpp"
#include "fit/samples/samples.hpp"
#include "sagfit/plan.hpp"

namespace sagfit::detail {

/// With a noise floor of this many times the limit, good and bad parts read alike.
inline constexpr double kBlind = 2;

/// A figure, and what is known of its error.
struct Estimate {
  double value = 0, error_bar = 0;
  /// What the noise would make of a figure that is 0.
  double noise_floor = error_bar;
  /// Where the value is the fitted surface's, what it may be without the smoothing.
  double unsmoothed = 0;
  /// What a limit in per cent is a share of.
  double nominal = 0;
  /// The samples are too far apart for some of it.
  bool is_unresolved = false;
};

/// Rms figures of a part as its data have them, whatever the smoothing of its fit took away.
///
/// The fit's residuals are fitted again, on spans as fine as the samples and with hardly any
/// smoothing. That restores the ripple, and the noise with it. What is left then is noise alone.
/// Simulated noise of that size goes the same way, and tells its share of a figure and the scatter.
class Unsmoothed {
 public:
  /// The mean squares of the height, the gradient, and the slopes along x and y.
  using Powers = std::array<double, 4>;
  using Field = std::function<FigurePoint(double x, double y)>;
  using Filter = std::function<Surface(const Surface&)>;

  /// Nothing if the fit kept no residuals that hold waves this short, or too few. The slopes of
  /// `added` go into the residuals.
  static std::optional<Unsmoothed> of(const Part& part, double shortest_wave,
                                      const Field& added = {});

  /// What the fitted surface lacks, with the noise.
  const Surface& correction() const { return correction_; }
  /// Whether the samples show a wave of this length in any direction, as lines far apart do not.
  bool follows(double wavelength) const;
  /// A map of the part that is fine enough for that, or for the noise.
  HeightMap map_of(const Surface& surface) const;
  Powers powers_of(const Surface& surface) const;

  /// `measured` is of the fitted surface plus the correction, and `fitted` of that surface alone,
  /// both after the filter.
  std::array<Estimate, 4> less_noise(const Powers& measured, const Powers& fitted,
                                     const Filter& filter) const;

 private:
  Unsmoothed(const Part& part, SampleCopy residuals, const FitOptions& options);

  Surface fit(const SampleCopy& slopes) const;
  /// Leaves the residuals, and returns their weighted sum of squares.
  double take_from(SampleCopy& slopes, const Surface& surface) const;

  const Part* part_;
  double lenslet_;
  SampleCopy noise_;
  Plan plan_;
  Surface correction_;
  double noise_squares_;
  Figure points_;
  HeightMap grid_;  // 0 within the part
};

Unsmoothed::Powers powers_of(std::span<const FigurePoint> points);

/// The points with a surface's heights and slopes added.
Figure with_added(Figure points, const Surface& surface);

}  // namespace sagfit::detail
