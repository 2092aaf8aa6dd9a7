#pragma once

#include <memory>
#include <span>

#include "sagfit/fit.hpp"

namespace sagfit {

/// Fits many frames of slopes at the same points with one factorisation.
class Plan {
 public:
  /// Copies the points and weights of `example`. Its slopes fix which values are missing, and
  /// choose the spans, the smoothing and any weights for uneven noise, so it should be as rough as
  /// later frames. If the spans and the smoothing are given, the slopes may be left empty.
  /// Robust fits and heights change the matrix with each frame, so they are refused.
  explicit Plan(const Slopes& example, const FitOptions& options = {});

  /// Any number of threads may call this at once. A slope that the plan uses must be finite.
  Reconstruction fit(std::span<const double> dzdx, std::span<const double> dzdy) const;

 private:
  struct Data;
  std::shared_ptr<const Data> data_;
};

}  // namespace sagfit
