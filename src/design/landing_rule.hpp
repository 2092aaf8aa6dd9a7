#pragma once

#include "design/placed_rays.hpp"
#include "design/surface_fitter.hpp"

namespace sagfit::detail {

/// From here a slope changes so fast that no even spans can follow it to the rim.
inline constexpr double kSteepDegrees = 75;
/// From here even 1024 spans put only a knot or two in the last bend.
inline constexpr double kHopelessDegrees = 85;

/// The passes of a design, which stop when the rays land within the tolerance or no closer.
///
/// Quick passes keep the form of the last base while they gain. A full one then chooses anew, and
/// only those can be the result, since only they have a tested base and a whole error bar.
class AtTheTolerance : public PassRule {
 public:
  AtTheTolerance(const DesignGoals& goals, Sequence start, std::size_t unknown,
                 SurfaceFitter fitter, PlacedRays rays, int max_passes);

  /// The best full pass from the start as given, with its error between the targets.
  Design converge();
  /// Goes on from that with a surface that meets every slope. None if there is no such surface.
  std::optional<Design> interpolate(const Design& smooth);

  /// All so far, after the system as given.
  const std::vector<DesignPass>& passes() const { return passes_; }
  const std::vector<bool>& were_full() const { return were_full_; }
  /// Whether the passes stopped before they ran out.
  bool is_settled() const { return is_settled_; }
  std::size_t steepest() const { return steepest_; }
  double steepest_degrees() const { return steepest_degrees_; }
  [[noreturn]] void diverge(std::string_view cause) const;

  const Surface& fit_next(const Sequence& stages) override;
  bool stops(Sequence& stages) override;
  [[noreturn]] void fail_after(const Error& error) const override;

 private:
  std::optional<Design> run_from(const Sequence& stages);
  DesignPass trace(const Sequence& stages, Design* trial) const;
  void choose_next_start(Sequence& stages, const Surface& latest);
  bool refine(const Design& best, Sequence& stages);
  bool overhangs() const;
  [[noreturn]] void fail_on_steepness() const;

  const DesignGoals& goals_;
  Sequence start_;
  std::size_t unknown_;
  SurfaceFitter fitter_, best_fitter_ = fitter_;
  int max_passes_;
  PlacedRays rays_;

  std::vector<DesignPass> passes_;
  std::vector<bool> were_full_{false};
  std::optional<Design> trial_, best_;
  std::optional<FitSummary> like_;
  std::optional<Surface> closest_;
  double closest_rms_ = kInfinity, rms_before_refining_ = kInfinity, steepest_degrees_ = 0;
  std::size_t steepest_ = 0;
  int idle_passes_ = 0;
  bool is_settled_ = false;
};

}  // namespace sagfit::detail
