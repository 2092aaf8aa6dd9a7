#pragma once

#include <memory>
#include <optional>

#include "fit/base/base_regression.hpp"
#include "fit/samples/problem.hpp"

namespace sagfit::detail {

/// A base is fitted to this many samples. What they leave open of its terms is small and smooth,
/// and the spline then takes it from all the samples.
inline constexpr std::size_t kSearchedSamples = 2000;

struct BaseChoice {
  std::shared_ptr<const BaseSetting> setting;
  BaseShape shape;
  /// Rms slope errors on held-out samples, with the base and without it; 0 if it was not tested.
  double held_out = 0, held_out_without = 0;
  /// What its terms may miss the slopes by between the samples, beyond what they do at them.
  double variance_between = 0;
  /// The search for the spline beside it, if that had all the samples.
  std::vector<SpanTrial> trials{};

  /// The same form, fitted to other slopes or weights at the same points.
  BaseChoice refitted(const Problem& problem) const;
  Base describe() const;
};

/// Throws if a nominal does not reach the samples.
std::shared_ptr<const BaseSetting> base_setting(const Problem& problem, const Aperture& aperture,
                                                const std::optional<Shape>& nominal);

/// The base that gives the spline its best score, if any does better than none. It depends on the
/// samples and the nominal alone, so that given spans and smoothing repeat a fit.
std::optional<BaseChoice> choose_base(const Problem& problem,
                                      const std::shared_ptr<const BaseSetting>& setting);

/// A base of the form of an earlier one, with no search and no test.
std::optional<BaseChoice> base_like(const Base& earlier, const Problem& problem,
                                    const std::shared_ptr<const BaseSetting>& setting);

/// The same points with the slopes that a base leaves.
Problem departure_from(const BaseShape& base, const Problem& problem);

}  // namespace sagfit::detail
