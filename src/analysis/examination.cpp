#include "analysis/examination.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/bands/mid_spatial.hpp"
#include "analysis/figure/zernike.hpp"

#include <numbers>
#include "analysis/iso_10110.hpp"
#include "analysis/nominal/aperture_on_part.hpp"
#include "analysis/nominal/nominal_checks.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "support/shown_units.hpp"
#include "surface/aperture_size.hpp"
#include "surface/polygon.hpp"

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
  constexpr double kFewestSamples = 20;  // a cubic has sixteen terms
  constexpr double kSmallShare = 0.5;    // a coarse measurement is no fault of its clear aperture
  const double samples = part.area() / square(sample_spacing(part.result()));
  if (part.has_clear_aperture() && samples < kFewestSamples &&
      part.area() < kSmallShare * area_of(part.result().aperture)) {
    analysis.warnings.push_back(
        {"aperture_too_small",
         fmt::format("the clear aperture is {} across, and holds about {:.0f} samples; was its "
                     "unit left out?",
                     length_text(2 * part.circle().radius, part.unit()), samples)});
  }
  constexpr double kStrip = 3;
  const Domain& box = part.box();
  analysis.is_strip = longer_side(box) > kStrip * std::min(box.width(), box.height());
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

}  // namespace

Examination::Examination(const Reconstruction& result, const AnalysisOptions& options)
    : options_(with_aperture_on_part(result, options)),
      part_(result, options_),
      bars_(part_, has_any(options.tolerances)),
      sphere_(Quadric::fit(part_.points(), true)),
      conic_(Quadric::fit(part_.points(), false)),
      analysis_(describe_surface(part_, sphere_, conic_, options)),
      nominal_(place_nominal()),
      reference_(part_.points(), nominal_, options.remove, part_.circle(), &sphere_),
      figure_(reference_.subtract_from(part_.points())) {
  if (!(rms_of(figure_).area > 0))
    fail("nothing is left of the part once the nominal is fitted to it");
  const Reference nominal_alone({}, nominal_, Removal::none, part_.circle());
  const Figure departure = nominal_ ? nominal_alone.subtract_from(part_.points()) : Figure{};
  ZernikeFit series = fit_zernike({options.scheme, options.zernike_terms},
                                  nominal_ ? departure : part_.points(), part_, analysis_.warnings);
  analysis_.zernike = std::move(series.terms);
  analysis_.zernike_residual_rms = series.residual_rms;
  measure_ripple();
  measure_figure();
  measure_slopes();
  measure_radii();
  if (asks_for_iso(options))
    analysis_.iso_10110 =
        measure_iso_10110(part_, nominal_ ? *nominal_ : PlacedNominal({}, {}), bars_, estimates_);
  judge(part_, options, estimates_, analysis_);
}

std::optional<PlacedNominal> Examination::place_nominal() {
  if (!options_.nominal && !options_.align) return std::nullopt;
  const PlacedNominal given(options_, part_.few_points());
  const std::optional<std::string> mistake =
      options_.nominal ? nominal_mistake(part_, given, analysis_) : std::nullopt;
  require_reach(part_, given, options_.align, mistake);
  if (options_.align) {
    const Aligned aligned = align(part_.points(), given, options_.remove, part_.circle().radius);
    // A saddle that is only turned looks like one of the wrong sign.
    const bool is_wrong = mistake && nominal_mistake(part_, aligned.nominal, analysis_);
    if (is_wrong) analysis_.warnings.push_back({"wrong_nominal", *mistake});
    const auto warning = is_wrong || !options_.nominal
                             ? std::nullopt
                             : alignment_warning(part_, given, aligned.nominal);
    // A long way matters only to a verdict that has no limit on it.
    const bool is_way_open = has_any(options_.tolerances) && !options_.tolerances.decentre;
    if (warning && (warning->code != "moved_far" || is_way_open))
      analysis_.warnings.push_back(*warning);
    describe_alignment(given, aligned);
    return aligned.nominal;
  }
  if (mistake) analysis_.warnings.push_back({"wrong_nominal", *mistake});
  if (const auto warning =
          mistake ? std::nullopt : placement_warning(part_, given, options_.remove))
    analysis_.warnings.push_back(*warning);
  return given;
}

void Examination::describe_alignment(const PlacedNominal& given, const Aligned& aligned) {
  analysis_.alignment = {aligned.nominal.placement(), aligned.undetermined};
  const auto is_free = [&](Freedom freedom) {
    return std::ranges::count(aligned.free, freedom) > 0;
  };
  if (!is_free(kShiftX) || !is_free(kShiftY)) {
    const std::string cause = "the nominal's shape does not show where the part lies sideways, so ";
    if (options_.tolerances.decentre)
      analysis_.warnings.push_back(
          {"decentre_undetermined",
           cause + "its decentre cannot be judged; the tilt takes it up, so limit that"});
    if (options_.on_part)
      analysis_.warnings.push_back(
          {"aperture_not_placed", cause + "the clear aperture cannot follow it; give its centre"});
  }
  if (!options_.tolerances.decentre && !options_.tolerances.tilt) return;
  // The motion that would change the shape by as much as its error, whatever the others do.
  const auto bar = [&](Freedom a, Freedom b) {
    double most = 0;
    for (const Freedom freedom : {a, b}) {
      Freedoms others = aligned.free;
      if (std::erase(others, freedom) == 0) continue;
      most = std::max(bars_.height() / sensitivity(part_.few_points(), aligned.nominal, freedom,
                                                   others, part_.circle().radius),
                      most);
    }
    return most;
  };
  estimates_["decentre"] = {decentre_between(given, aligned.nominal), bar(kShiftX, kShiftY)};
  estimates_["tilt"] = {tilt_between(given, aligned.nominal),
                        bar(kTiltX, kTiltY) * 180 / std::numbers::pi};
}

void Examination::measure_ripple() {
  if (!options_.band && !options_.spectrum) return;
  // A conic that explains little can have bent itself round the ripple.
  constexpr double kClearlyConic = 0.5;
  const bool is_conic =
      analysis_.conic.residual_rms < kClearlyConic * analysis_.sphere.residual_rms;
  const Unsmoothed::Field field = [&](double x, double y) -> FigurePoint {
    if (options_.nominal)
      return is_covered(x, y) ? departure_at(x, y) : FigurePoint{x, y, 0, kNan, kNan};
    const SurfacePoint own = part_.result().surface.at(x, y),
                       form = (is_conic ? conic_ : sphere_).at(x, y);
    return {x, y, 0, own.z - form.z, own.dzdx - form.dzdx, own.dzdy - form.dzdy};
  };
  const HeightMap detail = map_of(part_, [&](double x, double y) { return field(x, y).z; });
  if (options_.spectrum) {
    analysis_.spectrum = spectrum_of(part_, detail);
    // Their integrals are the departure's variance, so they keep what it keeps.
    const HeightMap lines =
        options_.nominal ? detail
                         : map_of(part_, [&](double x, double y) { return departure_at(x, y).z; });
    analysis_.spectrum_x = spectrum_along(Axis::x, part_, lines);
    analysis_.spectrum_y = spectrum_along(Axis::y, part_, lines);
  }
  if (!options_.band) return;
  const Ripple& band =
      band_.emplace(measure_band(part_, figure_, field, detail, options_, analysis_.warnings));
  analysis_.band = band.figures;
  estimates_["band"] = band.height;
  estimates_["band_slope"] = band.slope;
}

void Examination::measure_figure() {
  const FigureRms rms = rms_of(figure_);
  analysis_.pv = peak_to_valley(figure_);
  analysis_.rms = rms.height;
  analysis_.area = rms.area;
  estimates_["pv"] = {analysis_.pv, bars_.of_range(figure_)};
  estimates_["rms"] = {analysis_.rms, bars_.height()};
  if (rms.area < kCovered * part_.area()) {
    analysis_.warnings.push_back(
        {"nominal_too_small",
         fmt::format("the nominal covers {:.1f} % of the part, and only that was analysed",
                     100 * rms.area / part_.area())});
  }
}

bool Examination::is_along_y() const {
  const auto* formula = options_.nominal ? std::get_if<Prescription>(&*options_.nominal) : nullptr;
  const Domain whole = bounding_box(part_.result().aperture.outline());
  constexpr double kLonger = 1.5;  // a round or a square part lies along x
  return (formula == nullptr || !formula->ellipse) && whole.height() > kLonger * whole.width();
}

void Examination::measure_slopes() {
  const Unsmoothed::Powers powers = powers_of(figure_);
  const std::size_t along = is_along_y() ? 3 : 2, across = is_along_y() ? 2 : 3;
  analysis_.slope_rms = std::sqrt(powers[1]);
  analysis_.tangential_slope_rms = std::sqrt(powers[along]);
  analysis_.sagittal_slope_rms = std::sqrt(powers[across]);
  Unsmoothed::Powers limits{kInfinity, options_.tolerances.slope_rms.value_or(kInfinity)};
  limits[along] = options_.tolerances.tangential.value_or(kInfinity);
  limits[across] = options_.tolerances.sagittal.value_or(kInfinity);
  const Unsmoothed::Powers most = unsmoothed_slopes(part_, figure_, limits);
  for (const auto& [name, k] :
       {std::pair{"slope", std::size_t{1}}, {"tangential", along}, {"sagittal", across}})
    estimates_[name] = {
        .value = std::sqrt(powers[k]), .error_bar = bars_.slope(), .unsmoothed = most[k]};
}

void Examination::measure_radii() {
  if (!nominal_ || (options_.remove != Removal::sphere && !options_.tolerances.radius)) return;
  const double size = part_.circle().radius;
  const PlacedNominal bent = fit_motion(part_.points(), reference_.nominal().value_or(*nominal_),
                                        nominal_->pose_and_radii(), size);
  for (const Freedom which : bent.radii()) {
    const bool is_y = which == kCurvatureY;
    const double given = 1 / bent.given_curvature(which), fitted = 1 / bent.curvature(which);
    const double error = std::isfinite(given) ? fitted - given : kNan;
    (is_y ? analysis_.fitted_radius_y : analysis_.fitted_radius) = fitted;
    (is_y ? analysis_.radius_y_error : analysis_.radius_error) = error;
    if (!options_.tolerances.radius) continue;
    if (!std::isfinite(given)) fail("the nominal has no radius to put a tolerance on");
    Freedoms others = bent.pose_and_radii();
    std::erase(others, which);
    estimates_[is_y ? "radius_y" : "radius"] = {
        .value = error,
        .error_bar = square(given) * bars_.height() /
                     sensitivity(part_.few_points(), bent, which, others, size),
        .nominal = given};
  }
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
  Reconstruction result{
      band_ ? band_->fitted : spline_through(map_of(part_, height, rim_gap(whole))),
      is_whole ? whole.aperture : aperture(), whole.unit, whole.source};
  result.summary.warnings = analysis_.warnings;
  return result;
}

}  // namespace sagfit::detail
