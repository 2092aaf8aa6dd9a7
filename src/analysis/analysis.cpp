#include "sagfit/analysis.hpp"

#include <array>
#include <cstddef>

#include "analysis/examination.hpp"
#include "analysis/piece_analysis.hpp"
#include "surface/pieces.hpp"

namespace sagfit {

const char* to_string(Removal removal) {
  return std::array{"none", "piston", "tilt", "power", "sphere"}.at(
      static_cast<std::size_t>(removal));
}

const char* to_string(ZernikeScheme scheme) {
  return std::array{"noll", "ansi", "fringe"}.at(static_cast<std::size_t>(scheme));
}

const char* to_string(Verdict verdict) {
  return std::array{"none", "pass", "fail"}.at(static_cast<std::size_t>(verdict));
}

Analysis analyze(const Surface& surface, const Aperture& aperture, const AnalysisOptions& options) {
  return inspect({surface, aperture, ""}, options);
}

Analysis inspect(const Reconstruction& result, const AnalysisOptions& options) {
  Analysis analysis =
      detail::Examination(result, detail::options_for_whole(result, options)).analysis();
  detail::add_pieces(result, options, analysis);
  return analysis;
}

Reconstruction departure(const Reconstruction& result, const AnalysisOptions& options) {
  detail::require_one_piece(result.surface, "a departure is that of one piece");
  return detail::Examination(result, options).as_surface();
}

}  // namespace sagfit
