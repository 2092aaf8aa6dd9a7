#include "io/drawing.hpp"

#include <utility>

#include "analysis/verdict.hpp"
#include "io/flag_text.hpp"
#include "io/tables/unit_names.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace detail {

ReadDrawing::ReadDrawing(const Drawing& drawing, const std::string& unit)
    : options(drawing.analysis) {
  options.remove = drawing.remove.value_or(options.remove);
  if (const auto& diameter = drawing.clear_aperture) {
    const double factor = length_in({1, diameter->unit}, unit);
    const Vec2 centre{factor * drawing.centre.x, factor * drawing.centre.y};
    const double width = factor * diameter->value;
    if (drawing.clear_height)
      options.clear_rectangle = {centre, {width, length_in(*drawing.clear_height, unit)}};
    if (!drawing.clear_height) options.clear_aperture = {centre, width / 2};
  }
  if (const auto& ellipse = drawing.ellipse) {
    if (!options.nominal) options.nominal = Prescription{};
    auto* formula = std::get_if<Prescription>(&*options.nominal);
    if (formula == nullptr || !drawing.nominal.empty())
      fail("an ellipse goes with a prescription, and not with a file or a spline");
    formula->ellipse = ellipse_in(*ellipse, unit);
  }
  if (drawing.obscuration) options.inner_radius = length_in(*drawing.obscuration, unit) / 2;
  if (drawing.nominal.empty()) return;
  NominalData data = read_nominal_data(drawing.nominal, unit, drawing.nominal_surface);
  options.nominal = std::move(data.shape);
  options.placement = data.placement;
  options.nominal_aperture = std::move(data.aperture);
  warnings = std::move(data.warnings);
  // The analysis leaves those holes out.
  std::erase_if(warnings,
                [](const Warning& warning) { return warning.code == "nominal_has_holes"; });
}

Analysis ReadDrawing::complete(Analysis analysis) const {
  analysis.warnings.insert(analysis.warnings.begin(), warnings.begin(), warnings.end());
  heed_warnings(warnings, analysis);
  return analysis;
}

Reconstruction departure_from(const Reconstruction& result, const ReadDrawing& drawing) {
  AnalysisOptions options = drawing.options;
  options.zernike_terms = 0;
  Reconstruction left = departure(result, options);
  left.summary.warnings.insert(left.summary.warnings.begin(), drawing.warnings.begin(),
                               drawing.warnings.end());
  return left;
}

}  // namespace detail

Analysis inspect_part(const Reconstruction& result, const Drawing& drawing) {
  const detail::ReadDrawing read(drawing, result.unit);
  return read.complete(
      inspect(drawing.piece ? piece_of(result, *drawing.piece) : result, read.options));
}

}  // namespace sagfit
