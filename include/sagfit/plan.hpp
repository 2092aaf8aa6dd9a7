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

  /// The coefficients of that fit alone, with no warnings or error bar, for a loop that must be
  /// quick. The slopes may hold several frames, one after another, and `coefficients` takes
  /// coefficient_count() values for each. A thread's first call prepares, and its later ones
  /// allocate nothing; docs/cpp.md names the plans that take a slower way.
  void coefficients(std::span<const double> dzdx, std::span<const double> dzdy,
                    std::span<double> coefficients) const;
  std::size_t coefficient_count() const;
  /// With a frame's coefficients, these make its Surface.
  std::span<const double> knots_x() const;
  std::span<const double> knots_y() const;

 private:
  struct Data;
  std::shared_ptr<const Data> data_;
};

}  // namespace sagfit
