#include "analysis/bands/ripple.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/bands/mid_spatial.hpp"
#include "fit/residuals/kept_residuals.hpp"
#include "fit/select/model.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "support/shown_units.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

Figure values_at(Figure points, const Surface& surface) {
  for (FigurePoint& p : points) p = {p.x, p.y, p.area};
  return with_added(std::move(points), surface);
}

// Chosen spans follow whatever the samples hold, but given ones may not.
bool was_chosen(const Search& search) {
  return !search.trials.empty() && search.stop != name_of(SpanStop::given) &&
         search.stop != name_of(SpanStop::size_cap) &&
         search.trials[search.chosen].stop != name_of(SmoothingStop::given);
}

// A chosen smoothing keeps the waves of a few samples only where they are the part's. A given one
// may keep more of their noise than the fine fit does, which then has to start from the data.
bool may_hold_noise(const Reconstruction& result) {
  constexpr double kFewSamples = 6;
  return !was_chosen(result.summary.search) &&
         result.summary.cutoff_wavelength < kFewSamples * sample_spacing(result);
}

// The rms length of the residual gradient. Weights would hide what was left where they are low.
double residual_slope(const Reconstruction& result) {
  const double weighted = std::numbers::sqrt2 * std::fmax(result.summary.slope_residual_rms, 0);
  const KeptResiduals* kept = result.kept_residuals.get();
  double squares = 0;
  for (std::size_t k = 0; kept != nullptr && k < kept->size(); ++k) {
    const Sample r = kept->at(k, result.surface.domain());
    squares += ((r.wx > 0 ? square(r.sx) : 0) + (r.wy > 0 ? square(r.sy) : 0)) /
               static_cast<double>(kept->size());
  }
  return std::max(weighted, std::sqrt(squares));
}

// The most that the smoothing can have taken from a band is all that the fit left.
Vec2 most_smoothed_away(const Reconstruction& result, const BandFigures& band) {
  const FitSummary& fit = result.summary;
  if (fit.samples == 0 || fit.cutoff_wavelength < band.shortest) return {};
  constexpr double kTwoPi = 2 * std::numbers::pi;
  if (fit.height_noise)
    return {fit.height_residual_rms, fit.height_residual_rms * kTwoPi / band.shortest};
  const double slope = residual_slope(result);
  return {slope * std::min(band.longest, fit.cutoff_wavelength) / kTwoPi, slope};
}

void check_resolution(const Part& part, bool is_followed, Ripple& ripple,
                      std::vector<Warning>& warnings) {
  constexpr double kNearly = 0.95;  // the spacing is itself an estimate
  const BandFigures& band = ripple.figures;
  const FitSummary& fit = part.result().summary;
  const auto length = [&](double value) { return length_text(value, part.unit()); };
  std::string cause;
  if (const double limit = 2 * sample_spacing(part.result()); band.shortest < kNearly * limit) {
    cause = fmt::format("the samples hold no waves under {}, so the band's figures leave those out",
                        length(limit));
  } else if (band.shortest > longer_side(part.box())) {
    cause =
        fmt::format("the band's shortest wave, {}, is longer than the part; was its unit left out?",
                    length(band.shortest));
  } else if (!is_followed) {
    cause =
        fmt::format("in some direction or region, the samples are too far apart for waves of {}",
                    length(band.shortest));
  }
  if (!cause.empty()) {
    warnings.push_back({"band_not_resolved", cause});
    ripple.height.is_unresolved = ripple.slope.is_unresolved = true;
  } else if (!was_chosen(fit.search) && band.shortest < kNearly * fit.cutoff_wavelength) {
    warnings.push_back(
        {"band_not_resolved",
         fmt::format("the given spans and smoothing hold no waves under {}, so {}",
                     length_text(fit.cutoff_wavelength, part.unit()),
                     ripple.restored
                         ? "an export of the band leaves those out; its figures are from the data"
                         : "the band leaves those out")});
  }
}

void check_form(const Part& part, const Figure& figure, const HeightMap& detail,
                const Ripple& ripple, bool has_nominal, std::vector<Warning>& warnings) {
  const BandFigures& band = ripple.figures;
  if (has_nominal || form_degree(part, band.longest) == kHighestFormDegree) return;
  const auto rms = [&](const Surface& surface) {
    return rms_of(values_at(figure, surface)).height;
  };
  const double whole = rms(ripple.fitted);
  if (whole > band.rms / 2 && band.rms > 0 &&
      rms(band_of(part, detail, band.longest, band.shortest, kHighestFormDegree)) < whole / 2) {
    warnings.push_back({"band_holds_form",
                        "most of the band is smooth enough to be the lens's own form; "
                        "give its nominal, or a shorter band"});
  }
}

}  // namespace

double Ripple::height_in_data(double x, double y) const {
  return (is_restored_whole ? 0 : fitted.height(x, y)) +
         (restored ? with_added({{x, y, 0}}, *restored)[0].z : 0);
}

Ripple measure_band(const Part& part, const Figure& figure, const Unsmoothed::Field& field,
                    const HeightMap& detail, const AnalysisOptions& options,
                    std::vector<Warning>& warnings) {
  const Band asked = options.band.value_or(Band{});
  const double longest = convert_length(asked.longest, part.unit());
  const double shortest = convert_length(asked.shortest, part.unit());
  if (!(shortest > 0 && longest > shortest && std::isfinite(longest)))
    fail("the band is from {} to {}; give two positive wavelengths, the longest first", longest,
         shortest);
  const int degree = form_degree(part, longest);
  Ripple ripple{{longest, shortest}, {}, {}, band_of(part, detail, longest, shortest, degree)};
  const Figure fitted = values_at(figure, ripple.fitted);
  bool is_followed = true;
  const bool is_whole = may_hold_noise(part.result());
  if (const auto data = Unsmoothed::of(part, shortest, is_whole ? field : nullptr)) {
    ripple.is_restored_whole = is_whole;
    const Surface& restored = ripple.restored.emplace(
        band_of(part, data->map_of(data->correction()), longest, shortest, degree));
    // A polynomial that stays clear of the band takes next to nothing from its noise.
    const auto found = data->less_noise(
        powers_of(is_whole ? values_at(figure, restored) : with_added(fitted, restored)),
        powers_of(fitted), [&](const Surface& noise) {
          return band_of(part, data->map_of(noise), longest, shortest, 0);
        });
    ripple.height = found[0];
    ripple.slope = found[1];
    constexpr double kWithinBand = 1.5;  // times the shortest wave, which may have only two samples
    is_followed = data->follows(kWithinBand * shortest);
  } else {
    const ErrorBars bars(part);
    const FigureRms rms = rms_of(fitted);
    const Vec2 lost = most_smoothed_away(part.result(), ripple.figures);
    ripple.height = {.value = rms.height,
                     .error_bar = bars.height_in(ripple.figures),
                     .unsmoothed = rms.height + lost.x};
    ripple.slope = {.value = rms.slope,
                    .error_bar = bars.slope_in(ripple.figures),
                    .unsmoothed = rms.slope + lost.y};
  }
  // At the aperture's edge, the filters and the polynomial take a little from the longer waves.
  constexpr double kOfHeight = 0.08, kOfSlope = 0.03;
  ripple.height.error_bar += kOfHeight * ripple.height.value;
  ripple.slope.error_bar += kOfSlope * ripple.slope.value;
  ripple.figures = {longest,
                    shortest,
                    ripple.height.value,
                    ripple.slope.value,
                    ripple.height.error_bar,
                    ripple.slope.error_bar};
  check_resolution(part, is_followed, ripple, warnings);
  check_form(part, figure, detail, ripple, options.nominal.has_value(), warnings);
  return ripple;
}

Unsmoothed::Powers unsmoothed_slopes(const Part& part, const Figure& figure,
                                     const Unsmoothed::Powers& limits) {
  const Unsmoothed::Powers fitted = powers_of(figure);
  const double left =
      std::isinf(std::ranges::min(limits)) ? 0 : square(residual_slope(part.result()));
  Unsmoothed::Powers most{};
  bool is_in_doubt = false;
  for (std::size_t k = 1; k < most.size(); ++k) {
    most[k] = std::sqrt(fitted[k] + left);
    is_in_doubt |= most[k] > limits[k] && fitted[k] <= square(limits[k]);
  }
  const std::optional<Unsmoothed> data = is_in_doubt ? Unsmoothed::of(part, 0) : std::nullopt;
  if (!data) return most;

  const Unsmoothed::Powers restored = data->powers_of(data->correction());
  const auto found = data->less_noise(restored, {}, [](const Surface& noise) { return noise; });
  for (std::size_t k = 1; k < most.size(); ++k)
    most[k] =
        std::sqrt(fitted[k] + square(std::max(found[k].value, found[k].noise_floor / kBlind)));
  return most;
}

}  // namespace sagfit::detail
