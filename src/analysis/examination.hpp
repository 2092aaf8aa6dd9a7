#pragma once

#include <optional>

#include "analysis/bands/ripple.hpp"
#include "analysis/nominal/alignment.hpp"
#include "analysis/nominal/reference.hpp"
#include "analysis/tolerances.hpp"

namespace sagfit::detail {

/// An analysis, with the fields behind its figures, for maps and exports.
class Examination {
 public:
  /// `result` must outlive this.
  Examination(const Reconstruction& result, const AnalysisOptions& options);

  const Analysis& analysis() const { return analysis_; }
  const Part& part() const { return part_; }
  /// Whether a place counts: it is in the part, and the nominal was measured there too.
  bool contains(double x, double y) const { return part_.contains(x, y) && is_covered(x, y); }
  bool is_covered(double x, double y) const { return reference_.covers(part_.at(x, y)); }
  /// The departure at the part's points, and anywhere.
  const Figure& figure() const { return figure_; }
  FigurePoint departure_at(double x, double y) const {
    return reference_.subtract_from(part_.at(x, y));
  }
  const std::optional<Ripple>& band() const { return band_; }
  /// With the clear aperture where it was taken.
  const AnalysisOptions& options() const { return options_; }
  /// Whether a mirror lies along y.
  bool is_along_y() const;
  /// As `departure` gives it.
  Reconstruction as_surface() const;

 private:
  std::optional<PlacedNominal> place_nominal();
  void describe_alignment(const PlacedNominal& given, const Aligned& aligned);
  Aperture aperture() const;
  void measure_ripple();
  void measure_figure();
  void measure_slopes();
  void measure_radii();

  AnalysisOptions options_;
  Part part_;
  ErrorBars bars_;
  Estimates estimates_;
  Quadric sphere_, conic_;
  Analysis analysis_;
  std::optional<PlacedNominal> nominal_;
  Reference reference_;
  Figure figure_;
  std::optional<Ripple> band_;
};

}  // namespace sagfit::detail
