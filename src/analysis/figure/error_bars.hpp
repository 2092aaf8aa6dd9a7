#pragma once

#include "analysis/figure/part.hpp"

namespace sagfit::detail {

/// Of figures of the fitted surface. An error in the heights can move an rms by no more than its
/// own rms. So each is the rms of the fit's error in that same quantity, which errs on the safe
/// side.
class ErrorBars {
 public:
  /// They take a while, so they are all NaN unless they are wanted.
  explicit ErrorBars(const Part& part, bool is_wanted = true);

  double height() const { return height_; }
  double slope() const { return slope_; }
  /// Of the PV of a figure.
  double of_range(const Figure& figure) const;
  double height_in(const BandFigures& band) const;
  double slope_in(const BandFigures& band) const;

 private:
  const Reconstruction& result_;
  double height_, slope_;
  double density_;  // the spectral density of each slope's noise
};

}  // namespace sagfit::detail
