#include "drawing_flags.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "io/flag_text.hpp"
#include "shared_flags.hpp"

namespace sagfit::command {
namespace {

using namespace detail;
using std::string;

std::vector<string> between_commas(const string& text) {
  std::vector<string> parts;
  for (std::size_t start = 0; start <= text.size(); start += parts.back().size() + 1)
    parts.push_back(text.substr(start, text.find(',', start) - start));
  return parts;
}

void take_clear_aperture(const string& text, Drawing& drawing) {
  const std::vector<string> parts = between_commas(text);
  if (parts.size() != 1 && parts.size() != 3)
    throw UsageError("give a diameter, and both or neither of X and Y");
  take_clear_size(parts[0], drawing);
  const Length diameter = drawing.clear_aperture.value_or(Length{});
  const auto place = [&](const string& part) {
    const Length length = flag_signed_length(part);
    if (!length.unit.empty() && length.unit != diameter.unit)
      throw UsageError("X and Y are in the unit of the diameter");
    return length.value;
  };

  if (parts.size() == 3) drawing.centre = {place(parts[1]), place(parts[2])};
}

double curvature_in(const string& text) {
  const double radius = flag_number(text);
  if (!(std::abs(radius) > 0)) throw UsageError("it must be a number but 0, or inf for a flat");
  return 1 / radius;
}

Band band_in(const string& text) {
  const std::vector<string> parts = between_commas(text);
  if (parts.size() != 2) throw UsageError("give two wavelengths");
  Band band{flag_length(parts[0]), flag_length(parts[1])};
  if (band.longest.unit == band.shortest.unit && band.longest.value <= band.shortest.value)
    throw UsageError("the longest comes first");
  return band;
}

}  // namespace

void DrawingFlags::declare_nominal(Flags& flags) {
  flags.path("--nominal", "A saved surface, a height map, a Zemax lens, or TOML", file_);
  flags.option("--nominal-surface", "N", "Which surface of a Zemax lens (the only curved one)",
               [this](const string& text) {
                 drawing_.nominal_surface = text == "0" ? 0 : parse_counts(text, 1)[0];
               });
  flags.option("--radius", "R", "Or its radius, positive if it opens towards +z",
               [this](const string& text) {
                 given().curvature = curvature_in(text);
                 has_radius_ = true;
               });
  flags.option("--conic", "K", "With its conic constant",
               [this](const string& text) { given().conic = parse_numbers(text, 1, 1)[0]; });
  flags.option("--asphere", "A4,A6,...", "And its even asphere terms",
               [this](const string& text) { given().asphere = parse_numbers(text, 1, 30); });
  flags.option("--radius-y", "R", "A biconic's radius along y; with inf in either, a cylinder",
               [this](const string& text) {
                 along_y().curvature = curvature_in(text);
                 has_radius_y_ = true;
               });
  flags.option("--conic-y", "K", "Its conic constant along y",
               [this](const string& text) { along_y().conic = parse_numbers(text, 1, 1)[0]; });
  flags.flag("--toroid", "Sweep the section along y round the radius of x instead", is_toroid_);
  flags.option("--q-con", "A0,A1,...", "Forbes's Q-con terms",
               [this](const string& text) { forbes().con = parse_numbers(text, 1, 200); });
  flags.option("--q-bfs", "A0,A1,...", "Or his Q-bfs terms",
               [this](const string& text) { forbes().bfs = parse_numbers(text, 1, 200); });
  flags.option("--q-radius", "R", "The radius at which those end",
               [this](const string& text) { forbes().radius = parse_numbers(text, 1, 1)[0]; });
  flags.option("--ellipse", "P,Q,ANGLE", "An X-ray mirror's ellipse along x, as in 40m,0.4m,3mrad",
               [this](const string& text) {
                 if (text == "stated")
                   throw UsageError("only a DABAM profile states an ellipse; give its numbers");
                 drawing_.ellipse = flag_ellipse(text);
               });
}

void DrawingFlags::declare_departure(Flags& flags) {
  flags.flag("--align", "Fit the part's decentre and tilt first", drawing_.analysis.align);
  flags.choice(
      "--remove", "Then take this out; sphere refits a nominal's radius (piston)", drawing_.remove,
      named({Removal::none, Removal::piston, Removal::tilt, Removal::power, Removal::sphere}));
  flags.option("--clear-aperture", "DIAMETER[,X,Y]",
               "A circle, or WxH for a rectangle, round the origin (what was measured)",
               [this](const string& text) { take_clear_aperture(text, drawing_); });
  flags.flag("--on-part", "The clear aperture follows the aligned part", drawing_.analysis.on_part);
  flags.option("--obscuration", "DIAMETER", "A hole in the middle of the clear aperture",
               [this](const string& text) { drawing_.obscuration = flag_signed_length(text); });
  flags.option("--band", "LONGEST,SHORTEST", "Wavelengths of mid-spatial error, such as 4mm,0.5mm",
               [this](const string& text) { drawing_.analysis.band = band_in(text); });
}

void DrawingFlags::declare_tolerance(Flags& flags) {
  const auto take = [this](const string& text) {
    for (const string& part : between_commas(text)) {
      const std::size_t equals = part.find('=');
      if (equals == string::npos) throw UsageError("each limit needs its figure, as in pv=500nm");
      take_tolerance(part.substr(0, equals), part.substr(equals + 1), drawing_.analysis.tolerances);
      has_fringes_ |= part.find("fr", equals) != string::npos;
    }
    has_tolerance_ = true;
  };
  flags.option("--tolerance", "FIGURE=LIMIT,...",
               "As in pv=500nm; also rms, slope, tangential, sagittal, band, band_slope, radius, "
               "decentre, tilt, and ISO's power, irregularity, rii, rms_t, rms_i, rms_a",
               take, Flags::Use::repeated);
  flags.flag("--guard-band", "A figure within its error bar of the limit is undecided",
             drawing_.analysis.guard_band);
  flags.flag("--iso-10110", "Give the figures of ISO 10110-5", drawing_.analysis.iso_10110);
}

void DrawingFlags::declare_wavelength(Flags& flags) {
  declare_length(flags, "--wavelength", "For limits in fringes, as in power=0.5fr",
                 drawing_.analysis.wavelength);
}

void DrawingFlags::check_prescription() const {
  if (is_toroid_ && !has_radius_y_) throw UsageError("--toroid needs --radius-y");
  if (!file_.empty() && (prescription_ || drawing_.ellipse))
    throw UsageError("give --nominal or a prescription, not both");
  if (!prescription_) return;
  const Prescription& shape = *prescription_;
  if (shape.curvature == 0 && shape.conic != 0) throw UsageError("--conic needs --radius");
  if (shape.along_y && !has_radius_y_) throw UsageError("--conic-y needs --radius-y");
  if (shape.along_y && !has_radius_ && !drawing_.ellipse)
    throw UsageError("--radius-y needs --radius, which is inf for a cylinder");
  if (shape.forbes && !(shape.forbes->radius > 0))
    throw UsageError("Q terms need a positive --q-radius");
}

bool DrawingFlags::asks_for_analysis() const {
  return has_tolerance_ || drawing_.analysis.align || drawing_.analysis.band || drawing_.remove ||
         drawing_.clear_aperture || drawing_.obscuration || drawing_.analysis.iso_10110 ||
         drawing_.analysis.on_part || drawing_.ellipse;
}

Drawing DrawingFlags::drawing() const {
  const Tolerances& tolerances = drawing_.analysis.tolerances;
  if (drawing_.nominal_surface && file_.empty())
    throw UsageError("--nominal-surface needs --nominal");
  check_prescription();
  if ((tolerances.decentre || tolerances.tilt) && !drawing_.analysis.align)
    throw UsageError("a tolerance on the decentre or the tilt needs --align");
  if (drawing_.analysis.on_part &&
      !(drawing_.analysis.align && drawing_.clear_aperture && has_nominal()))
    throw UsageError("--on-part needs a nominal, --align and --clear-aperture");
  if (drawing_.analysis.guard_band && !has_tolerance_)
    throw UsageError("--guard-band needs --tolerance");
  if ((tolerances.band_rms || tolerances.band_slope_rms) && !drawing_.analysis.band)
    throw UsageError("a tolerance on a band needs --band");
  if (tolerances.radius && !has_nominal())
    throw UsageError("a tolerance on the radius needs --radius or --nominal");
  Drawing whole = drawing_;
  whole.nominal = file_;
  if (prescription_) {
    Prescription shape = *prescription_;
    if (shape.along_y) shape.along_y->is_toroid = is_toroid_;
    whole.analysis.nominal = shape;
  }
  return whole;
}

}  // namespace sagfit::command
