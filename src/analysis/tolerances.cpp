// An error in the heights can move an rms by no more than its own rms. So each error bar is the rms
// of the fit's error in that same quantity, which errs on the safe side.
#include "analysis/tolerances.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "support/shown_units.hpp"

namespace sagfit::detail {
namespace {

class ErrorBars {
 public:
  explicit ErrorBars(const Part& part) : result_(part.result()), height_(part.rms_sigma()) {
    const FitSummary& fit = result_.summary;
    if (fit.samples == 0) return;
    const double area = square(sample_spacing(result_));
    const double sharing = std::max(1.0, std::numbers::pi * square(fit.slope_noise_length) / area);
    density_ = square(fit.slope_noise) * area * sharing;
    // Each effective parameter takes up one equation's noise, and a sample has only two.
    const double taken = fit.effective_parameters * sharing / static_cast<double>(fit.samples);
    slope_ = fit.slope_noise * std::sqrt(std::min(taken, 2.0));
    // The noise that a fit of heights keeps is spread evenly over the waves up to its cut-off.
    if (fit.height_noise)
      slope_ = *fit.height_noise * std::sqrt(2 * taken) * std::numbers::pi / fit.cutoff_wavelength;
  }

  double height() const { return height_; }
  double slope() const { return slope_; }

  // Noise adds to both extremes, so these are two standard deviations.
  double between(Vec2 a, Vec2 b) const {
    if (!result_.uncertainty.available()) return kNan;
    const auto sigma = [&](Vec2 p) {
      return std::max(result_.uncertainty.sigma(p.x, p.y), height_);
    };
    return 2 * std::hypot(sigma(a), sigma(b));
  }

  // White slope noise puts the same variance into each octave of the heights.
  double height_in(const BandFigures& band) const {
    return std::min(height_, std::sqrt(density_ * std::log(band.longest / band.shortest) /
                                       (2 * std::numbers::pi)));
  }
  double slope_in(const BandFigures& band) const {
    return std::min(slope_, std::sqrt(density_ * std::numbers::pi) / band.shortest);
  }

 private:
  const Reconstruction& result_;
  double height_, slope_ = kNan;
  double density_ = kNan;  // the spectral density of each slope's noise
};

}  // namespace

bool has_any(const Tolerances& t) {
  return t.pv || t.rms || t.band_rms || t.radius || t.slope_rms || t.band_slope_rms;
}

void check_tolerances(const AnalysisOptions& options) {
  const Tolerances& t = options.tolerances;
  const auto number = [](const std::optional<Length>& limit) { return limit ? limit->value : 1; };
  for (const double limit : {number(t.pv), number(t.rms), number(t.band_rms), number(t.radius),
                             t.slope_rms.value_or(1), t.band_slope_rms.value_or(1)}) {
    if (!(limit > 0 && std::isfinite(limit)))
      fail("a tolerance must be positive and finite, not {}", limit);
  }
  if ((t.band_rms || t.band_slope_rms) && !options.band)
    fail("a tolerance on a band needs the band's wavelengths");
  if (t.radius && !options.nominal) fail("a tolerance on the radius needs a nominal");
}

std::string check_text(const Check& check, double value, const std::string& unit) {
  return check.figure.ends_with("slope") ? slope_text(value) : length_text(value, unit);
}

void judge(const Part& part, const Tolerances& tolerances, const FigureSources& sources,
           Analysis& analysis) {
  const auto& [pv, rms, band_rms, radius, slope_rms, band_slope_rms] = tolerances;
  if (!has_any(tolerances)) return;
  const ErrorBars bars(part);
  const auto add = [&](const char* figure, double value, double limit, double bar) {
    analysis.checks.push_back({figure, value, limit, bar, std::abs(value) <= limit,
                               std::abs(std::abs(value) - limit) < bar});
  };
  const auto length = [&](const Length& limit) { return convert_length(limit, part.unit()); };
  const BandFigures band = analysis.band.value_or(BandFigures{});
  if (pv) add("pv", analysis.pv, length(*pv), bars.between(sources.valley, sources.peak));
  if (rms) add("rms", analysis.rms, length(*rms), bars.height());
  if (slope_rms) add("slope", analysis.slope_rms, *slope_rms, bars.slope());
  if (band_rms) add("band", band.rms, length(*band_rms), bars.height_in(band));
  if (band_slope_rms) add("band_slope", band.slope_rms, *band_slope_rms, bars.slope_in(band));
  if (radius) {
    const double size = std::abs(sources.nominal_radius);
    if (!std::isfinite(size)) fail("the nominal has no radius to put a tolerance on");
    add("radius", analysis.radius_error.value_or(kNan),
        radius->unit == "%" ? radius->value / 100 * size : length(*radius),
        square(size) * bars.height() / sources.shape_per_curvature);
  }
  analysis.verdict = Verdict::pass;
  for (const Check& check : analysis.checks) {
    if (!check.passes) analysis.verdict = Verdict::fail;
    const auto text = [&](double value) { return check_text(check, value, part.unit()); };
    // Of the aperture's radius, or as a slope. No drawing allows that, but pv=500 in mm does.
    constexpr double kAbsurd = 0.05;
    if (check.figure != "radius" &&
        check.limit > kAbsurd * (check.figure.ends_with("slope") ? 1 : part.circle().radius)) {
      analysis.warnings.push_back(
          {"loose_tolerance", fmt::format("the limit on {} is {}; was its unit left out?",
                                          check.figure, text(check.limit))});
    }
    if (!check.is_near_limit) continue;
    analysis.warnings.push_back(
        {"near_limit",
         fmt::format(
             "{} is {}, within its error bar of {} of the limit of {}, so it could go either way",
             check.figure, text(check.value), text(check.error_bar), text(check.limit))});
  }
}

}  // namespace sagfit::detail
