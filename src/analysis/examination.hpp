#pragma once

#include <optional>

#include "analysis/figure/height_map.hpp"
#include "analysis/nominal/reference.hpp"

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
  const std::optional<Surface>& band() const { return band_; }
  /// As `departure` gives it.
  Reconstruction as_surface() const;

 private:
  std::optional<PlacedNominal> place_nominal(const AnalysisOptions& options);
  Aperture aperture() const;
  FigureRms rms_over_part(const Surface& surface) const;
  void check_band(const HeightMap& detail, const BandFigures& band, bool has_nominal);
  void measure_ripple(const AnalysisOptions& options);
  void measure_figure(const AnalysisOptions& options);

  Part part_;
  Quadric sphere_, conic_;
  Analysis analysis_;
  std::optional<PlacedNominal> nominal_;
  Reference reference_;
  Figure figure_;
  std::optional<Surface> band_;
};

}  // namespace sagfit::detail
