#include "analysis/tolerances.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/verdict.hpp"
#include "support/fail.hpp"
#include "support/shown_units.hpp"

namespace sagfit::detail {
namespace {

double limit_on(const JudgedFigure& figure, const AnalysisOptions& options, const Estimate& found,
                const std::string& unit) {
  if (figure.number != nullptr) return (options.tolerances.*figure.number).value_or(0);
  const Length limit = (options.tolerances.*figure.length).value_or(Length{});
  if (limit.unit == "%") return limit.value / 100 * std::abs(found.nominal);
  if (limit.unit != "fr") return convert_length(limit, unit);
  return limit.value * convert_length(options.wavelength.value_or(Length{}), unit) / 2;
}

// What is wrong with one check, whatever the other warnings say.
std::vector<Warning> doubts_about(const Check& check, const Estimate& found, const Part& part,
                                  const Tolerances& given) {
  // Of the aperture's radius, or as a slope. No drawing allows that, but pv=500 in mm does.
  constexpr double kAbsurd = 0.05;

  const auto text = [&](double value) { return check_text(check, value, part.unit()); };
  const JudgedFigure& figure = figure_of(check);
  std::vector<Warning> doubts;
  const bool is_loose =
      figure.kind == kDecentre
          ? given.decentre && given.decentre->unit.empty() && check.limit > part.circle().radius
          : (figure.kind & (kRadius | kTilt)) == 0 &&
                check.limit > kAbsurd * (figure.number != nullptr ? 1 : part.circle().radius);
  if (is_loose) {
    doubts.push_back(
        {"loose_tolerance", fmt::format("the limit on {} is {}; was its unit left out?",
                                        check.figure, text(check.limit))});
  }
  if (check.passes && found.noise_floor > kBlind * check.limit) {
    doubts.push_back(
        {"too_noisy", fmt::format("the noise alone moves {} by {}, and its limit is {}; "
                                  "measure with less noise, or more samples",
                                  check.figure, text(found.noise_floor), text(check.limit))});
  }
  if (check.passes && found.unsmoothed > check.limit) {
    doubts.push_back(
        {"smoothed_away",
         fmt::format("{} is {} on the fitted surface, but the data "
                     "allow {}, against a limit of {}; fit again with less --smoothing, or if the "
                     "frame is large, with --keep-residuals",
                     check.figure, text(check.value), text(found.unsmoothed), text(check.limit))});
  }
  return doubts;
}

}  // namespace

bool has_any(const Tolerances& tolerances) {
  return std::ranges::any_of(kJudgedFigures,
                             [&](const JudgedFigure& f) { return f.is_limited(tolerances); });
}

bool asks_for_iso(const AnalysisOptions& options) {
  const Tolerances& t = options.tolerances;
  return options.iso_10110 || t.power || t.irregularity || t.rii || t.rms_t || t.rms_i || t.rms_a;
}

void check_tolerances(const AnalysisOptions& options) {
  const Tolerances& t = options.tolerances;
  for (const JudgedFigure& figure : kJudgedFigures) {
    const Length limit = figure.length != nullptr ? (t.*figure.length).value_or(Length{1})
                                                  : Length{(t.*figure.number).value_or(1)};
    if (!(limit.value > 0 && std::isfinite(limit.value)))
      fail("a tolerance must be positive and finite, not {}", limit.value);
    if (limit.unit == "%" && figure.kind != kRadius)
      fail("the limit on {} cannot be in %", figure.name);
    if (limit.unit != "fr") continue;
    if ((figure.kind & (kHeight | kBandHeight)) == 0)
      fail("the limit on {} cannot be in fringes", figure.name);
    if (!options.wavelength || options.wavelength->unit.empty() || !(options.wavelength->value > 0))
      fail("a limit in fringes needs the wavelength with its unit, such as 546.07nm");
  }
  if ((t.band_rms || t.band_slope_rms) && !options.band)
    fail("a tolerance on a band needs the band's wavelengths");
  if (t.radius && !options.nominal) fail("a tolerance on the radius needs a nominal");
  if ((t.decentre || t.tilt) && !options.align)
    fail("a tolerance on the decentre or the tilt needs an alignment");
}

std::string angle_text(double degrees) {
  return std::abs(degrees) < 1 ? slope_text(degrees * std::numbers::pi / 180)
                               : fmt::format("{:.5g} degrees", degrees);
}

std::string check_text(const Check& check, double value, const std::string& unit) {
  const JudgedFigure& figure = figure_of(check);
  if (figure.kind == kTilt) return angle_text(value);
  return figure.number != nullptr ? slope_text(value) : length_text(value, unit);
}

void judge(const Part& part, const AnalysisOptions& options, const Estimates& estimates,
           Analysis& analysis) {
  if (!has_any(options.tolerances)) return;
  for (const JudgedFigure& figure : kJudgedFigures) {
    if (!figure.is_limited(options.tolerances) || !estimates.contains(figure.name)) continue;
    const Estimate& found = estimates.at(figure.name);
    const double limit = limit_on(figure, options, found, part.unit()),
                 size = std::abs(found.value);
    Check& check = analysis.checks.emplace_back(Check{std::string(figure.name), found.value, limit,
                                                      found.error_bar, size <= limit,
                                                      std::abs(size - limit) < found.error_bar});
    if (found.is_unresolved && check.passes) leave_undecided(check, "band_not_resolved", analysis);
    const auto warn = [&](const Warning& warning, bool is_undecided) {
      analysis.warnings.push_back(warning);
      if (is_undecided) leave_undecided(check, warning.code, analysis);
    };
    for (const Warning& doubt : doubts_about(check, found, part, options.tolerances))
      warn(doubt, check.passes || check.is_undecided);
    const auto text = [&](double value) { return check_text(check, value, part.unit()); };
    if (check.is_near_limit) {
      warn(
          {"near_limit",
           fmt::format(
               "{} is {}, within its error bar of {} of the limit of {}, so it could go either way",
               check.figure, text(check.value), text(check.error_bar), text(check.limit))},
          options.guard_band);
    } else if (options.guard_band && std::isnan(check.error_bar)) {
      warn({"no_error_bar",
            fmt::format(
                "{} has no error bar for a guard band, since the noise of this surface is unknown",
                check.figure)},
           true);
    }
  }
  heed_warnings(part.result().summary.warnings, analysis);
  heed_warnings(analysis.warnings, analysis);
}

}  // namespace sagfit::detail
