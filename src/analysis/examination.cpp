#include "analysis/examination.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/bands/mid_spatial.hpp"
#include "analysis/figure/zernike.hpp"
#include "analysis/nominal/alignment.hpp"
#include "analysis/nominal/nominal_checks.hpp"
#include "analysis/tolerances.hpp"
#include "fit/select/model.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "support/shown_units.hpp"

namespace sagfit::detail {
namespace {

// The hull of a grid of samples falls that short of its circle.
constexpr double kCovered = 0.98;

Analysis describe_surface(const Part& part, const Quadric& sphere, const Quadric& conic,
                          const AnalysisOptions& options) {
  check_tolerances(options);
  Analysis analysis{.area = part.area(),
                    .sphere = sphere.describe(part.points()),
                    .conic = conic.describe(part.points()),
                    .zernike_circle = part.circle(),
                    .unit = part.unit(),
                    .removed = options.remove,
                    .scheme = options.scheme};
  if (part.covered_share() < kCovered) {
    analysis.warnings.push_back(
        {"aperture_not_covered",
         fmt::format(
             "the data cover {:.1f} % of the clear aperture, and only that part was analysed",
             100 * part.covered_share())});
  }
  return analysis;
}

// A nominal that is moved, or that was measured, may miss some of the part, which is then left out.
void require_reach(const Part& part, const PlacedNominal& nominal, bool may_move,
                   const std::optional<std::string>& mistake) {
  constexpr double kMostMissed = 0.7;  // the alignment needs a quarter
  double missed = 0;
  for (const FigurePoint& point : part.points()) {
    const FigurePoint p = nominal.subtract_from(point);
    const bool is_reached = std::isfinite(p.z + p.dzdx + p.dzdy);
    if (is_reached && nominal.covers(point)) continue;
    missed += p.area;
    if ((may_move || is_reached) && missed < kMostMissed * part.area()) continue;
    fail("the nominal surface does not reach ({:.6g}, {:.6g}); {}", p.x, p.y,
         mistake.value_or("give a smaller clear aperture, or the nominal's position in its file"));
  }
}

// The shortest wave that would show in the surface if the part had it. Chosen spans follow whatever
// the samples hold, but given ones may not.
double shortest_wave(const Reconstruction& result) {
  const FitSummary& fit = result.summary;
  const Search& search = fit.search;
  const bool was_chosen = !search.trials.empty() && search.stop != name_of(SpanStop::given) &&
                          search.stop != name_of(SpanStop::size_cap) &&
                          search.trials[search.chosen].stop != name_of(SmoothingStop::given);
  return std::max(2 * sample_spacing(result), was_chosen ? 0 : fit.cutoff_wavelength);
}

}  // namespace

Examination::Examination(const Reconstruction& result, const AnalysisOptions& options)
    : part_(result, options),
      sphere_(Quadric::fit(part_.points(), true)),
      conic_(Quadric::fit(part_.points(), false)),
      analysis_(describe_surface(part_, sphere_, conic_, options)),
      nominal_(place_nominal(options)),
      reference_(part_.points(), nominal_, options.remove, part_.circle(), &sphere_),
      figure_(reference_.subtract_from(part_.points())) {
  if (!(rms_of(figure_).area > 0))
    fail("nothing is left of the part once the nominal is fitted to it");
  const Reference nominal_alone({}, nominal_, Removal::none, part_.circle());
  const Figure departure = nominal_ ? nominal_alone.subtract_from(part_.points()) : Figure{};
  analysis_.zernike =
      fit_zernike({options.scheme, options.zernike_terms}, nominal_ ? departure : part_.points(),
                  part_.circle(), analysis_.warnings);
  measure_ripple(options);
  measure_figure(options);
}

std::optional<PlacedNominal> Examination::place_nominal(const AnalysisOptions& options) {
  if (!options.nominal && !options.align) return std::nullopt;
  const PlacedNominal given(options, part_.few_points());
  const std::optional<std::string> mistake =
      options.nominal ? nominal_mistake(part_, given, analysis_) : std::nullopt;
  require_reach(part_, given, options.align, mistake);
  if (options.align) {
    Aligned aligned = align(part_.points(), given, options.remove, part_.circle().radius);
    analysis_.alignment = {aligned.nominal.placement(), std::move(aligned.undetermined)};
    // A saddle that is only turned looks like one of the wrong sign.
    if (mistake && nominal_mistake(part_, aligned.nominal, analysis_))
      analysis_.warnings.push_back({"wrong_nominal", *mistake});
    return aligned.nominal;
  }
  if (mistake) analysis_.warnings.push_back({"wrong_nominal", *mistake});
  if (const auto warning = mistake ? std::nullopt : placement_warning(part_, given, options.remove))
    analysis_.warnings.push_back(*warning);
  return given;
}

void Examination::measure_ripple(const AnalysisOptions& options) {
  if (!options.band && !options.spectrum) return;
  // A conic that explains little can have bent itself round the ripple.
  constexpr double kClearlyConic = 0.5;
  const bool is_conic =
      analysis_.conic.residual_rms < kClearlyConic * analysis_.sphere.residual_rms;
  const HeightMap detail = map_of(part_, [&](double x, double y) {
    if (options.nominal) return is_covered(x, y) ? departure_at(x, y).z : kNan;
    return part_.result().surface.height(x, y) - (is_conic ? conic_ : sphere_).at(x, y).z;
  });
  if (options.spectrum) analysis_.spectrum = spectrum_of(part_, detail);
  if (!options.band) return;
  const double longest = convert_length(options.band->longest, part_.unit());
  const double shortest = convert_length(options.band->shortest, part_.unit());
  if (!(shortest > 0 && longest > shortest && std::isfinite(longest)))
    fail("the band is from {} to {}; give two positive wavelengths, the longest first", longest,
         shortest);
  const FigureRms rms = rms_over_part(
      band_.emplace(band_of(part_, detail, longest, shortest, form_degree(part_, longest))));
  check_band(detail, analysis_.band.emplace(BandFigures{longest, shortest, rms.height, rms.slope}),
             options.nominal.has_value());
}

FigureRms Examination::rms_over_part(const Surface& surface) const {
  Figure points = figure_;
  for (FigurePoint& p : points) {
    const SurfacePoint at = surface.at(p.x, p.y);
    p = {p.x, p.y, p.area, at.z, at.dzdx, at.dzdy};
  }
  return rms_of(points);
}

void Examination::check_band(const HeightMap& detail, const BandFigures& band, bool has_nominal) {
  constexpr double kNearly = 0.95;  // the spacing is itself an estimate
  if (const double limit = shortest_wave(part_.result()); band.shortest < kNearly * limit) {
    analysis_.warnings.push_back(
        {"band_not_resolved", fmt::format("the samples or the given spans and smoothing hold no "
                                          "waves under {}, so the band's figures leave those out",
                                          length_text(limit, part_.unit()))});
  }
  if (has_nominal || form_degree(part_, band.longest) == kHighestFormDegree) return;
  const Surface without_form =
      band_of(part_, detail, band.longest, band.shortest, kHighestFormDegree);
  if (rms_over_part(without_form).height < band.rms / 2) {
    analysis_.warnings.push_back({"band_holds_form",
                                  "most of the band is smooth enough to be the lens's own form; "
                                  "give its nominal, or a shorter band"});
  }
}

void Examination::measure_figure(const AnalysisOptions& options) {
  const FigureRms rms = rms_of(figure_);
  const auto [valley, peak] = std::ranges::minmax(figure_, {}, &FigurePoint::z);
  analysis_.pv = peak.z - valley.z;
  analysis_.rms = rms.height;
  analysis_.slope_rms = rms.slope;
  analysis_.area = rms.area;
  if (rms.area < kCovered * part_.area()) {
    analysis_.warnings.push_back(
        {"nominal_too_small",
         fmt::format("the nominal covers {:.1f} % of the part, and only that was analysed",
                     100 * rms.area / part_.area())});
  }
  FigureSources sources{{valley.x, valley.y}, {peak.x, peak.y}};
  if (nominal_ && (options.remove == Removal::sphere || options.tolerances.radius)) {
    const double size = part_.circle().radius;
    const PlacedNominal bent = fit_motion(part_.points(), reference_.nominal().value_or(*nominal_),
                                          kPistonTiltAndRadius, size);
    sources.nominal_radius = 1 / bent.given_curvature();
    sources.shape_per_curvature =
        sensitivity(part_.few_points(), bent, kCurvature, kPistonAndTilt, size);
    analysis_.fitted_radius = 1 / bent.curvature();
    analysis_.radius_error =
        bent.given_curvature() == 0 ? kNan : 1 / bent.curvature() - sources.nominal_radius;
  }
  judge(part_, options.tolerances, sources, analysis_);
}

Aperture Examination::aperture() const {
  constexpr std::size_t kPixels = 1024;  // an aperture is known to a thousandth of the domain
  const Domain& domain = part_.result().aperture.domain();
  std::vector<Vec2> inside;
  for (const FigurePoint& p : figure_) inside.push_back({p.x, p.y});
  const Aperture outline(domain, std::move(inside));
  const Binning across(domain.x_min, domain.x_max, kPixels),
      up(domain.y_min, domain.y_max, kPixels);
  std::vector<std::uint8_t> gaps(kPixels * kPixels);
  for (std::size_t k = 0; k < gaps.size(); ++k) {
    const double x = across.centre(k % kPixels), y = up.centre(k / kPixels);
    gaps[k] = outline.contains(x, y) && !contains(x, y) ? 1 : 0;
  }
  return {domain, {outline.outline().begin(), outline.outline().end()}, kPixels, std::move(gaps)};
}

Reconstruction Examination::as_surface() const {
  const Reconstruction& whole = part_.result();
  const bool is_whole = !part_.has_clear_aperture() && figure_.size() == part_.points().size();
  const auto height = [&](double x, double y) { return departure_at(x, y).z; };
  Reconstruction result{band_ ? *band_ : spline_through(map_of(part_, height, rim_gap(whole))),
                        is_whole ? whole.aperture : aperture(), whole.unit, whole.source};
  result.summary.warnings = analysis_.warnings;
  return result;
}

}  // namespace sagfit::detail
