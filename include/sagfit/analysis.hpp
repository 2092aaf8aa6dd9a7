#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sagfit/aperture.hpp"
#include "sagfit/error.hpp"
#include "sagfit/fit.hpp"
#include "sagfit/trace.hpp"
#include "sagfit/units.hpp"

namespace sagfit {

/// Each of piston, tilt and power includes the ones before it. Sphere is piston, tilt and the
/// best-fit sphere, or with a nominal, the best radius for that.
enum class Removal { none, piston, tilt, power, sphere };

enum class ZernikeScheme { noll, ansi, fringe };

struct Circle {
  Vec2 centre{};
  double radius = 0;
};

struct Rectangle {
  Vec2 centre{}, size{};
  /// Anticlockwise, in degrees.
  double turn = 0;
};

/// Where a nominal's own axes lie in the measurement's, as for an Element. Tilts are in degrees.
struct Placement {
  Vec3 position{}, tilt{};
};

/// The wavelengths at which two Gaussian filters each pass half.
struct Band {
  Length longest{}, shortest{};
};

/// Upper limits on the figures of an Analysis. A height's unit may also be "fr", for fringes.
struct Tolerances {
  std::optional<Length> pv{}, rms{}, band_rms{};
  /// On the size of the radius error. Its unit may also be "%".
  std::optional<Length> radius{};
  std::optional<double> slope_rms{}, band_slope_rms{};
  /// On how far the alignment moves the nominal from its given placement. The tilt is in degrees.
  std::optional<Length> decentre{};
  std::optional<double> tilt{};
  std::optional<double> tangential{}, sagittal{};
  /// On the figures of Iso10110.
  std::optional<Length> power{}, irregularity{}, rii{}, rms_t{}, rms_i{}, rms_a{};
};

struct AnalysisOptions {
  /// Only what is inside it, and measured, counts.
  std::optional<Circle> clear_aperture{};
  /// Of a central obscuration in the clear aperture.
  double inner_radius = 0;
  /// Subtracted from the surface first. It must be in the same unit.
  std::optional<Shape> nominal{};
  Removal remove = Removal::piston;
  ZernikeScheme scheme = ZernikeScheme::noll;
  int zernike_terms = 15;
  Placement placement{};
  /// Where the nominal was measured, in its own axes. The rest of the part is left out.
  std::optional<Aperture> nominal_aperture{};
  /// Fits the placement, starting from the given one. Without a nominal, that of a flat.
  bool align = false;
  std::optional<Band> band{};
  bool spectrum = false;
  Tolerances tolerances{};
  /// In place of a round clear aperture.
  std::optional<Rectangle> clear_rectangle{};
  /// The clear aperture goes where the alignment finds the part.
  bool on_part = false;
  /// A figure within its error bar of the limit is undecided.
  bool guard_band = false;
  bool iso_10110 = false;
  /// A fringe is half of this.
  std::optional<Length> wavelength{};
};

/// A sphere or conic with its axis along z. The radius is positive if it opens towards +z.
/// For a flat surface the radius is infinite, and the conic constant and vertex are NaN.
struct BestFit {
  double radius = 0, conic = 0;
  Vec3 vertex{};
  double residual_rms = 0;
};

/// m > 0 is a cosine, m < 0 a sine.
struct ZernikeTerm {
  int index = 0, n = 0, m = 0;
  double coefficient = 0;
};

struct Alignment {
  Placement placement{};
  /// Those of x, y and tilt_z that the shape leaves open. They stay as they were given.
  std::vector<std::string> undetermined{};
};

/// Measured from the data, less the noise's share. What cannot be told from the noise is 0.
struct BandFigures {
  double longest = 0, shortest = 0, rms = 0, slope_rms = 0;
  /// NaN if they are unknown.
  double rms_error_bar = 0, slope_rms_error_bar = 0;
};

/// The power spectral density in two dimensions, averaged round rings. Its integral over the plane
/// of frequencies is the variance.
struct Spectrum {
  std::vector<double> frequency{}, density{};
};

/// The form deviations of ISO 10110-5, as heights along z.
struct Iso10110 {
  /// The PV of the change of radius; positive if the part opens further towards +z.
  double power = 0;
  /// The PV of what that leaves, and of its rotationally invariant part.
  double irregularity = 0, rii = 0;
  /// Of the whole deviation, of the irregularity, and of what is not rotationally invariant.
  double rms_t = 0, rms_i = 0, rms_a = 0;
};

/// One figure against its tolerance.
struct Check {
  /// The name that the command's --tolerance has for it, or radius_y.
  std::string figure{};
  double value = 0, limit = 0;
  /// How far the slope noise may have moved the value. NaN if that is unknown.
  double error_bar = 0;
  bool passes = false;
  /// Whether the limit lies within the error bar, so that the verdict could go either way.
  bool is_near_limit = false;
  /// The data do not determine it, so it does not pass, whatever its value.
  bool is_undecided = false;
};

enum class Verdict { none, pass, fail };

struct Analysis {
  /// Of the surface, less the nominal and what was removed. The rms slope is that of the
  /// gradient's length.
  double pv = 0, rms = 0, slope_rms = 0;
  double area = 0;
  /// Of the surface itself.
  BestFit sphere{}, conic{};
  /// Of the surface less the nominal, with nothing removed.
  std::vector<ZernikeTerm> zernike{};
  /// The clear aperture, or else the smallest circle round the measured one.
  Circle zernike_circle{};
  std::vector<Warning> warnings{};
  std::string unit{};
  Removal removed = Removal::piston;
  ZernikeScheme scheme = ZernikeScheme::noll;
  std::optional<Alignment> alignment{};
  /// The nominal's radius as refitted, and that less the given one, which is NaN for a flat. They
  /// are there if a sphere is removed, or the radius has a tolerance.
  std::optional<double> fitted_radius{}, radius_error{};
  std::optional<BandFigures> band{};
  Spectrum spectrum{};
  std::vector<Check> checks{};
  /// None if there are no tolerances.
  Verdict verdict = Verdict::none;
  /// For a surface in pieces, each by itself. The verdict is then theirs together, and the figures
  /// are the worst piece's.
  std::vector<Analysis> pieces{};
  /// The codes of the warnings that kept a figure from being judged. The verdict is then `fail`.
  std::vector<std::string> undecided{};
  /// Where the nominal has a radius along y, those above are along x.
  std::optional<double> fitted_radius_y{}, radius_y_error{};
  std::optional<Iso10110> iso_10110{};
  /// The rms slopes along a mirror and across it. It lies along x unless it was measured half as
  /// long again along y.
  double tangential_slope_rms = 0, sagittal_slope_rms = 0;
  /// Whether the part is over three times as long as it is wide.
  bool is_strip = false;
  /// One-sided spectra along the axes. The integral of each is the variance along its lines.
  Spectrum spectrum_x{}, spectrum_y{};
  /// The rms of what the Zernike terms leave.
  double zernike_residual_rms = 0;
};

/// The words that the command uses.
const char* to_string(Removal removal);
const char* to_string(ZernikeScheme scheme);
const char* to_string(Verdict verdict);

/// Figure statistics, weighted by area.
Analysis analyze(const Surface& surface, const Aperture& aperture,
                 const AnalysisOptions& options = {});

/// The same for a fit. Lengths in the options may then carry a unit, and checks get an error bar.
Analysis inspect(const Reconstruction& result, const AnalysisOptions& options = {});

/// The surface less the nominal and what is removed, or with a band, that band of it. Its aperture
/// is what was analysed, and its warnings are those of the analysis.
Reconstruction departure(const Reconstruction& result, const AnalysisOptions& options = {});

}  // namespace sagfit
