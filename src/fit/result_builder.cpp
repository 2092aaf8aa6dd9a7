#include "fit/result_builder.hpp"

#include <numbers>

#include "fit/residuals/kept_residuals.hpp"
#include "fit/trust/own_variance.hpp"
#include "surface/aperture_size.hpp"

namespace sagfit::detail {
namespace {

// The fit took up more of correlated noise than its count of parameters allows for.
void describe_noise(const Model& model, FitSummary& summary) {
  const std::optional<NoiseSpectrum>& noise = model.residuals->correlated_noise;
  if (!noise || !model.has_spare_equations()) return;
  const SampleTotals& totals = model.totals;
  // At most the half without curl can have gone into the fit.
  const double absorbed =
      std::min(model.effective_parameters * noise->level_at_cut_off(model.effective_parameters),
               model.residual_sum);
  summary.slope_noise =
      std::max(summary.slope_noise, std::sqrt((model.residual_sum + absorbed) / totals.weight));
  // As many samples share their noise as lie in a circle of this radius.
  const double sharing = noise->plateau() / (square(summary.slope_noise) * totals.mean_weight());
  summary.slope_noise_length = std::sqrt(std::max(sharing, 1.0) * noise->area() /
                                         (std::numbers::pi * static_cast<double>(totals.samples)));
}

// Such a fit has smoothed next to nothing away, and its residuals would treble a large file.
bool holds_all_detail(const FitSummary& summary, double area) {
  constexpr std::size_t kLarge = 100000;
  constexpr double kSamplesPerWave = 4;
  return summary.samples > kLarge &&
         summary.cutoff_wavelength <
             kSamplesPerWave * std::sqrt(area / static_cast<double>(summary.samples));
}

}  // namespace

ResultBuilder::ResultBuilder(const KnownHeights& known, const Footprint& footprint,
                             const Model& model, std::shared_ptr<const PenalisedSystem> system,
                             std::string unit, LabelGrid steps, std::optional<Axis> free_axis)
    : fine_level_(describe_fine_level(system->anchored(), known.pins)),
      tie_(known, model, std::move(system), std::move(steps), free_axis),
      aperture_(footprint.aperture()),
      area_(area_of(aperture_)),
      warnings_(tie_.system().equations().fixes_piston ? std::vector<Warning>()
                                                       : known.warnings_on(footprint)),
      unit_(std::move(unit)) {
  covariance_ = covariance_of(tie_.system(), tie_.ties(), std::move(fine_level_),
                              own_variance(model, aperture_, known));
}

Reconstruction ResultBuilder::build(const Model& model) const {
  const SampleTotals& totals = model.totals;
  const double unit_noise = model.has_spare_equations() ? std::sqrt(model.variance()) : kNan;
  TiedSurface tied = tie_.apply(model);
  FitSummary summary{.samples = totals.samples,
                     .samples_skipped = totals.skipped,
                     .heights = tie_.known().measured.size(),
                     .spans = model.spans(),
                     .smoothing = model.smoothing,
                     .domain = model.spline.basis.domain(),
                     .pins = tie_.known().pins,
                     .slope_residual_rms = std::sqrt(model.residual_sum / totals.weight),
                     .slope_noise = unit_noise / std::sqrt(totals.mean_weight()),
                     .height_residual_rms = tied.height_residual_rms,
                     .effective_parameters = model.effective_parameters,
                     .warnings = warnings_,
                     .search = {model.trials, model.chosen, name_of(model.stop)},
                     .base = model.base};
  summary.cutoff_wavelength = cutoff_wavelength(area_, model.effective_parameters);
  if (tied.disagreement) summary.warnings.push_back(*tied.disagreement);
  return {
      .surface = Access::make<Surface>(std::move(tied.spline)),
      .aperture = aperture_,
      .unit = unit_,
      .summary = std::move(summary),
      .uncertainty = Access::make<Uncertainty>(covariance_, std::sqrt(model.posterior_variance()))};
}

std::vector<Warning> diagnose(const ChosenModel& chosen, const KnownHeights& known,
                              Circumstances circumstances) {
  const Problem& problem = chosen.weighted;
  // Heights on every other line of samples leave nothing to the penalty that the slopes do not.
  circumstances.is_free_axis_known =
      problem.free_axis &&
      2 * static_cast<int>(known.lines_across(*problem.free_axis, problem.samples.domain)) >=
          (problem.free_axis == Axis::x ? problem.supported.x : problem.supported.y);
  const Model& model = chosen.solved.model;
  std::vector<Warning> warnings = diagnose_slopes(problem, model, circumstances);
  const double noise = std::sqrt(model.variance() / model.totals.mean_weight());
  if (known.is_default_pin && !known.pins.empty() &&
      std::ranges::count(warnings, "creased", &Warning::code) == 0 &&
      is_tip(model.spline, {known.pins[0].x, known.pins[0].y}, problem.spacing(), noise)) {
    warnings.push_back({"pin_on_tip",
                        "the default pin lies at a tip, whose own height the samples leave open, "
                        "and every height shares that error; give --pin on the flank"});
  }
  return warnings;
}

Reconstruction ResultBuilder::build(const ChosenModel& chosen,
                                    const std::vector<Warning>& diagnosis,
                                    bool keeps_all_residuals) const {
  const Model& model = chosen.solved.model;
  Reconstruction result = build(model);
  FitSummary& summary = result.summary;
  describe_noise(model, summary);
  summary.lenslet = chosen.weighted.samples.lenslet;
  summary.warnings.insert(summary.warnings.end(), diagnosis.begin(), diagnosis.end());

  // Residuals are stated for the surface that is returned, and under the weights that were given.
  result.residuals = model.residuals->map;
  // Weights for heavy tails follow each sample's own noise, and not its spread.
  const bool has_tails = chosen.uneven_noise && chosen.uneven_noise->tail_degrees > 0;
  if (keeps_all_residuals || !holds_all_detail(summary, area_))
    result.kept_residuals =
        keep_residuals(has_tails ? chosen.given : chosen.weighted, spline_of(result.surface),
                       chosen.robust ? chosen.robust->factors : std::span<const double>(),
                       keeps_all_residuals ? SIZE_MAX : kMostKeptResiduals);
  summary.uneven_noise = chosen.uneven_noise;
  if (!tie_.changes_shape() && !chosen.uneven_noise) return result;
  const SampleSet& given = chosen.given.samples;
  const SampleTotals totals = checked_totals(given.slopes, given.domain);
  if (chosen.uneven_noise)
    summary.slope_noise *=
        std::sqrt(residual_sum(given, model.spline) / totals.weight) / summary.slope_residual_rms;
  const ResidualField field(chosen.given, spline_of(result.surface), totals,
                            model.effective_parameters);
  summary.slope_residual_rms = std::sqrt(field.sum_of_squares / totals.weight);
  result.residuals = field.map;
  return result;
}

}  // namespace sagfit::detail
