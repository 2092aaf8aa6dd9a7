#include "fit/residuals/residual_field.hpp"

#include "fit/residuals/neighbourhood.hpp"
#include "fit/residuals/residual_bins.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

// Taking white noise for correlated only widens an error bar a little, so this need not be as sure
// as a warning.
bool is_above_white(double curl, double white, double count) {
  constexpr double kLikely = 4;   // standard deviations
  constexpr double kLeast = 1.3;  // less adds under 15 % to sigma
  return curl > std::max(kLeast, significant_ratio(count, kLikely)) * white;
}

// A feature a few samples wide is too rare for any average to show. This is the sum of the largest
// squared residuals, if most of them are part of a gradient.
double squares_of_features(const Problem& problem, const Bicubic& spline,
                           std::span<const std::size_t> suspects) {
  std::vector<std::pair<double, std::size_t>> largest;
  for (const std::size_t i : suspects)
    largest.emplace_back(-residual_at(problem.samples, spline, i).squares(), i);
  std::ranges::sort(largest);
  largest.resize(std::min(largest.size(), kAdjacent));
  double all = 0, of_surface = 0;
  for (const auto& [negated, index] : largest) {
    std::vector<Sample> near = {residual_at(problem.samples, spline, index)};
    for (const std::size_t other : problem.neighbours().nearest(index, kNeighbourhood))
      near.push_back(residual_at(problem.samples, spline, other));
    all -= negated;
    of_surface -= pattern_of(near) == LocalPattern::surface ? negated : 0;
  }
  return 2 * of_surface > all ? of_surface : 0;
}

}  // namespace

ResidualField::ResidualField(const Problem& problem, const Bicubic& spline,
                             const SampleTotals& totals, double parameters)
    : scale(problem, spline), has_given_weights(!problem.is_reweighted()) {
  std::optional<NoiseSpectrum> spectrum;
  run_together(problem.samples.threads,
               {[&] { spectrum = measure_bins(problem, spline, totals, parameters); },
                [&] {
                  own_error = {problem, spline};
                  gradients = local_gradients(problem, spline);
                }});
  // Between neighbours, detail shows at several times its share of the variance.
  const double local = std::fmax(square(surface_share(gradients)),
                                 squares_of_features(problem, spline, suspects) / sum_of_squares);
  if (local > missed_detail.share) missed_detail = {local, problem.usable};

  const double rounding = static_cast<double>(totals.equations) * problem.rounding_variance;
  has_noise = sum_of_squares > std::max(own_error.typical, rounding);
  if (curl.share * sum_of_squares < own_error.bound) curl = {};
  if (!has_noise) vortex.reset();
  if (has_noise) correlated_noise = std::move(spectrum);
}

std::optional<NoiseSpectrum> ResidualField::measure_bins(const Problem& problem,
                                                         const Bicubic& spline,
                                                         const SampleTotals& totals,
                                                         double parameters) {
  constexpr std::size_t kMapBins = std::size_t{128} * 128;  // as many as a report can show
  constexpr std::size_t kRegionBins =
      64;                            // a missing slope matters over regions, and not in specks
  constexpr double kLeastRatio = 2;  // correlated corners count for less than they seem
  // Bins take a little of a gradient for curl, at its own scale and at coarser ones; never this
  // much.
  constexpr double kLeakAtOwnScale = 1.0 / 3, kLeakByAliasing = 0.05;

  ResidualBins bins(problem, spline, {kSuspect * scale.x, kSuspect * scale.y}, suspects);
  const ResidualBins::Bin total = bins.total();
  sum_of_squares = total.squares;
  const double variance = total.squares / (total.wx + total.wy);
  const auto keep_strongest = [&](Structure& known, double level, double noise, double ratio) {
    const double share = (level - noise) / variance;
    if (level > ratio * noise && share > known.share) known = {share, bins.size()};
  };
  // A supple fit takes up noise from the scatter, but none from the curl.
  const auto equations = static_cast<double>(totals.equations);
  const double whole_noise = equations / std::max(equations - parameters, 1.0);

  std::vector<CurlOctave> octaves;
  Structure coherence;
  bool is_correlated = false;
  double area = kInfinity;
  for (;; bins = bins.halved()) {
    const BinDerivatives d = bins.derivatives();
    const double finer_gradient = missed_detail.share * variance;
    keep_strongest(coherence, bins.untested_coherence(d.corners), 0, 1);
    if (d.curl > 0) {
      const double ratio = significant_ratio(d.independent, kSure);
      is_correlated |=
          is_above_white(d.curl, whole_noise * d.noise, d.independent) &&
          d.curl > std::max(kLeakAtOwnScale * d.divergence, kLeakByAliasing * finer_gradient);
      keep_strongest(missed_detail, d.divergence,
                     is_correlated ? std::max(d.curl, d.noise) : d.curl,
                     is_correlated ? std::max(ratio, kLeastRatio) : ratio);
      if (bins.size() <= kMapBins)
        keep_strongest(curl, d.curl, d.noise, std::max(ratio, kLeastRatio));
      if (d.vortex && !vortex && d.curl > std::max(d.noise, d.divergence)) vortex = d.vortex;
      const Vec2 bin = bins.bin_size();
      octaves.push_back({bin, d.curl / d.of_unit_noise, d.independent});
      // Fine bins hold uneven counts, and coarse ones are part empty. Both make this too large.
      area = std::min(area, (total.wx + total.wy) / 2 * d.of_unit_noise * bin.x * bin.y);
    }
    if (bins.size() <= kMapBins && map.rms.empty()) map = bins.map();
    if (bins.size() <= kRegionBins)
      one_slope_share = std::max(one_slope_share, bins.one_slope_share());
    if (bins.size() <= 4) break;
  }
  // On a few traces no curl can be measured, so whatever neighbours share counts as surface.
  if (!is_correlated && coherence.share > missed_detail.share) missed_detail = coherence;
  return is_correlated ? std::optional(NoiseSpectrum(octaves, area)) : std::nullopt;
}

}  // namespace sagfit::detail
