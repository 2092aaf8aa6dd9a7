#include <algorithm>
#include <array>
#include <cmath>
#include <ctime>
#include <utility>

#include "analysis/figure/part.hpp"
#include "analysis/nominal/aperture_on_part.hpp"
#include "io/drawing.hpp"
#include "io/export/exporters.hpp"
#include "io/text/strings.hpp"
#include "support/fail.hpp"
#include "surface/change_basis.hpp"
#include "surface/pieces.hpp"

namespace sagfit {
namespace detail {

bool Exported::is_data(double x, double y, double margin) const {
  if (options.fill_holes) return true;
  if (known) return known->contains(x, y);
  if (!clear_aperture) return fit.aperture.contains(x, y);
  constexpr double kRounding = 1e-12;  // a node on the very rim is inside
  margin += kRounding * clear_aperture->radius;
  const double distance = std::hypot(x - clear_aperture->centre.x, y - clear_aperture->centre.y);
  return distance <= clear_aperture->radius + margin && distance >= inner_radius - margin;
}

double Exported::metres_per_unit() const {
  if (const auto metres = sagfit::metres_per_unit(fit.unit)) return *metres;
  fail(
      "this format needs a real length unit, and the surface is in {}; use nm, um, mm, cm, m or in",
      excerpt(fit.unit));
}

std::string time_stamp(const char* pattern) {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  gmtime_r(&now, &parts);
  std::array<char, 64> text{};
  return {text.data(), std::strftime(text.data(), text.size(), pattern, &parts)};
}

namespace {

using Writer = void (*)(const Exported&, OutputFile&);

Writer writer_for(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  for (const auto& [name, write] : {std::pair{".dat", &write_zemax},
                                    {".step", &write_step},
                                    {".stp", &write_step},
                                    {".sdf", &write_sdf},
                                    {".x3p", &write_x3p},
                                    {".csv", &write_csv_grid},
                                    {".h5", &write_hdf5_grid},
                                    {".hdf5", &write_hdf5_grid}}) {
    if (extension == name) return write;
  }
  fail("{}: the extension picks the format; use .dat (Zemax), .step, .sdf, .x3p, .csv or .h5",
       path.string());
}

// A round part reaches a little beyond its outermost samples, and so beyond its domain. A wider gap
// is something that was not measured.
std::optional<Warning> check_clear_aperture(const Reconstruction& result,
                                            const AnalysisOptions& options, const Circle& circle,
                                            const Domain& box) {
  const Part part(result, options);
  const double gap = rim_gap(result);
  const Domain domain = result.surface.domain();
  const double beyond = std::max({domain.x_min - box.x_min, box.x_max - domain.x_max,
                                  domain.y_min - box.y_min, box.y_max - domain.y_max});
  if (beyond > gap) {
    fail(
        "the clear aperture reaches {} beyond the surface; give a smaller one or its centre, or "
        "fit with a wider --domain",
        length_text(beyond, result.unit));
  }
  constexpr double kLeastSliver = 0.005;  // the outline itself is known no better
  const double unmeasured = 1 - part.covered_share();
  if (unmeasured <= std::max(kLeastSliver, gap / (circle.radius - options.inner_radius)))
    return std::nullopt;
  return Warning{"aperture_not_covered",
                 fmt::format("{:.1f} % of the clear aperture was not measured, and is written as "
                             "the surface's smooth continuation",
                             100 * unmeasured)};
}

}  // namespace
}  // namespace detail

std::vector<Warning> export_part(const Reconstruction& whole, const Drawing& drawing,
                                 const std::filesystem::path& path, const ExportOptions& options) {
  const Reconstruction result = drawing.piece ? piece_of(whole, *drawing.piece) : whole;
  using namespace detail;
  const Writer write = writer_for(path);
  const ReadDrawing read(drawing, result.unit);
  const AnalysisOptions asked = with_aperture_on_part(result, read.options);
  Exported part{result.surface,
                result,
                options,
                asked.clear_aperture,
                asked.inner_radius,
                asked.nominal || asked.align || asked.band || drawing.remove ||
                    asked.remove != Removal::piston};
  if (write == &write_step) require_one_piece(result.surface, "a STEP face is one smooth spline");
  if (asked.clear_rectangle && write == &write_step)
    fail("a STEP face is trimmed to a circle only; for a rectangle, fit with that --domain");
  if (asked.clear_rectangle) part.known = Part(result, asked).measured();
  if (options.thickness && (write != &write_step || !asked.clear_aperture))
    fail("a thickness makes a solid, which needs a STEP file and a clear aperture");
  if (options.thickness && part.is_departure)
    fail(
        "a solid is of the lens itself, and this would be its departure; leave out the nominal, "
        "--align, --remove and --band");
  if (asked.inner_radius != 0 && !asked.clear_aperture)
    fail("an obscuration needs a clear aperture round it");
  OutputFile file(path);
  std::vector<Warning> warnings;
  if (part.is_departure) {
    const Reconstruction left = departure_from(result, read);
    part.surface = left.surface;
    warnings = left.summary.warnings;
    const bool is_partly_known =
        std::ranges::count(warnings, "nominal_too_small", &Warning::code) > 0;
    if (is_partly_known || !asked.clear_aperture) part.known = left.aperture;
  }
  if (const auto& circle = asked.clear_aperture) {
    const auto [x, y] = circle->centre;
    const Domain box{x - circle->radius, x + circle->radius, y - circle->radius,
                     y + circle->radius};
    // The analysis left out what was not measured, but the file does not.
    std::erase_if(warnings,
                  [](const Warning& warning) { return warning.code == "aperture_not_covered"; });
    if (const auto warning = check_clear_aperture(result, asked, *circle, box))
      warnings.push_back(*warning);
    part.surface = with_smooth_fit(part.surface, widened(spline_of(part.surface), box));
  }
  write(part, file);
  file.commit();
  return warnings;
}

void export_surface(const Reconstruction& result, const std::filesystem::path& path,
                    const ExportOptions& options) {
  export_part(result, {}, path, options);
}

}  // namespace sagfit
