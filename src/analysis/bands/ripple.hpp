#pragma once

#include "analysis/bands/unsmoothed.hpp"
#include "analysis/figure/error_bars.hpp"

namespace sagfit::detail {

/// One band of a part.
struct Ripple {
  BandFigures figures;
  Estimate height, slope;
  /// The band of the fitted surface, and that of the data with their noise, or what they add to it.
  Surface fitted;
  std::optional<Surface> restored{};
  bool is_restored_whole = false;

  double height_in_data(double x, double y) const;
};

/// `field` is the departure without the form of the lens, and `detail` its map. `figure` has the
/// points that count.
Ripple measure_band(const Part& part, const Figure& figure, const Unsmoothed::Field& field,
                    const HeightMap& detail, const AnalysisOptions& options,
                    std::vector<Warning>& warnings);

/// The rms slopes with nothing smoothed away, in the order of Powers. Where they are within
/// `limits` in any case, or the fit kept too little to tell, they are the most that they can be.
Unsmoothed::Powers unsmoothed_slopes(const Part& part, const Figure& figure,
                                     const Unsmoothed::Powers& limits);

}  // namespace sagfit::detail
