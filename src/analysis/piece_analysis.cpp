#include "analysis/piece_analysis.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/examination.hpp"
#include "analysis/tolerances.hpp"
#include "analysis/verdict.hpp"
#include "support/fail.hpp"
#include "support/parallel.hpp"
#include "surface/pieces.hpp"

namespace sagfit::detail {
namespace {

// A drawing is of one lens, so it goes to the vertex of each. Without one, each loses its sphere.
Analysis examine_piece(const Reconstruction& piece, AnalysisOptions options) {
  options.zernike_terms = 0;
  options.spectrum = false;
  if (!options.nominal && options.remove == Removal::piston) options.remove = Removal::sphere;
  // A map of the whole part stays where it is.
  const bool is_map = options.nominal && std::holds_alternative<Surface>(*options.nominal);
  if (is_map || (!options.nominal && !options.clear_aperture && !options.clear_rectangle))
    return Examination(piece, options).analysis();
  const Vec3 vertex = Examination(piece, {.zernike_terms = 0}).analysis().sphere.vertex;
  const Domain box = piece.surface.domain();
  // A lens at the rim may have its vertex outside it, and a flat has none.
  const bool is_near = std::hypot(vertex.x - box.centre().x, vertex.y - box.centre().y) <
                       2 * (box.width() + box.height());
  const Vec2 axis = is_near ? Vec2{vertex.x, vertex.y} : box.centre();
  options.placement.position = {axis.x, axis.y, options.placement.position.z};
  if (options.clear_aperture) options.clear_aperture->centre = axis;
  if (options.clear_rectangle) options.clear_rectangle->centre = axis;
  return Examination(piece, options).analysis();
}

}  // namespace

AnalysisOptions options_for_whole(const Reconstruction& result, const AnalysisOptions& options) {
  if (!is_in_pieces(result.surface)) return options;
  check_tolerances(options);
  return {.scheme = options.scheme,
          .zernike_terms = options.zernike_terms,
          .spectrum = options.spectrum};
}

void add_pieces(const Reconstruction& result, const AnalysisOptions& options, Analysis& whole) {
  if (!is_in_pieces(result.surface)) return;
  whole.pieces.resize(piece_count(result.surface));
  const bool is_judged = has_any(options.tolerances);
  for_each_task(whole.pieces.size(), 0, [&](std::size_t k) {
    try {
      whole.pieces[k] = examine_piece(piece_of(result, k + 1), options);
    } catch (const Error& error) {
      whole.pieces[k] = {.pv = kNan,
                         .rms = kNan,
                         .slope_rms = kNan,
                         .sphere = {kNan, kNan, {kNan, kNan, kNan}, kNan},
                         .warnings = {{"piece_not_judged", std::string(error.what()) +
                                                               "; --piece judges one piece alone"}},
                         .unit = whole.unit,
                         .verdict = is_judged ? Verdict::fail : Verdict::none};
      if (is_judged) whole.pieces[k].undecided = {"piece_not_judged"};
    }
  });
  whole.pv = whole.rms = whole.slope_rms = whole.tangential_slope_rms = whole.sagittal_slope_rms =
      kNan;
  whole.warnings.clear();
  for (std::size_t k = 0; k < whole.pieces.size(); ++k) {
    const Analysis& piece = whole.pieces[k];
    for (const auto figure : {&Analysis::pv, &Analysis::rms, &Analysis::slope_rms,
                              &Analysis::tangential_slope_rms, &Analysis::sagittal_slope_rms})
      whole.*figure = std::fmax(whole.*figure, piece.*figure);
    add_warnings_of_piece(k + 1, piece.warnings, whole.warnings);
    for (const std::string& code : piece.undecided) {
      if (std::ranges::count(whole.undecided, code) == 0) whole.undecided.push_back(code);
    }
    // For each figure, the piece that is worst.
    for (const Check& check : piece.checks) {
      const auto known = std::ranges::find(whole.checks, check.figure, &Check::figure);
      if (known == whole.checks.end()) {
        whole.checks.push_back(check);
      } else if (std::pair(standing_of(check), std::abs(check.value)) >
                 std::pair(standing_of(*known), std::abs(known->value))) {
        *known = check;
      }
    }
  }
  const bool has_failed = std::ranges::count(whole.pieces, Verdict::fail, &Analysis::verdict) > 0;
  if (is_judged) whole.verdict = has_failed ? Verdict::fail : Verdict::pass;
}

}  // namespace sagfit::detail
