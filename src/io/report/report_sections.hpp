#pragma once

// The text of a report. Each function gives a piece of HTML.

#include <optional>
#include <string>
#include <vector>

#include "io/report/maps.hpp"
#include "sagfit/io/inspection.hpp"

namespace sagfit::detail {

/// The verdict with its checks; or without tolerances, how far the part is from `reference`.
std::string verdict_banner(const Analysis& analysis, const std::string& reference);
std::string warnings_banner(const std::vector<Warning>& warnings, bool is_fit);

/// What the part is and what it was judged against; and the figures of its departure.
std::string drawing_table(const std::string& name, const Drawing& drawing,
                          const AnalysisOptions& options, const Analysis& analysis);
std::string figures_table(const Examination& examined);

std::string zernike_section(const Examination& examined);
std::string pieces_table(const Analysis& analysis);
/// Empty if the fit had no tiles.
std::string tiles_section(const Reconstruction& result);
std::string fit_figures(const Reconstruction& result, const std::optional<Map>& sigma);

}  // namespace sagfit::detail
