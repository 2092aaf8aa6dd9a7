#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <memory>
#include "sagfit/aperture.hpp"
#include "sagfit/error.hpp"
#include "sagfit/shape.hpp"
#include "sagfit/uncertainty.hpp"

namespace sagfit {

/// Views of the caller's arrays, used only during a call. NaN is a missing value, and a sample
/// with one slope keeps that one.
struct Slopes {
  std::span<const double> x{}, y{}, dzdx{}, dzdy{};
  /// Multiply the squared residuals of dzdx and of dzdy. Empty means 1.
  std::span<const double> wx{}, wy{};
};

/// Measured heights, fitted together with slopes or alone.
struct Heights {
  std::span<const double> x{}, y{}, z{};
  /// Standard deviations. If empty, one is estimated from the heights' scatter.
  std::span<const double> sigma{};
};

/// Sorts samples into groups, such as tiles or frames.
struct Labels {
  /// A number from 0 for each sample. A view, used only during a call.
  std::span<const int> of_sample{};
  /// For each number in turn. If empty, the numbers are the names.
  std::vector<std::string> names{};
};

/// Knot intervals per axis.
struct Spans {
  int x = 0, y = 0;
  bool operator==(const Spans&) const = default;
};

/// What has no value is chosen from the data.
struct FitOptions {
  std::optional<Spans> spans{};
  /// Dimensionless: 0 is plain least squares, and 1 smooths over about one span.
  std::optional<double> smoothing{};
  /// Exact heights. With no pins and no heights, z = 0 at the centre.
  std::vector<Vec3> pins{};
  /// Samples outside it are skipped. By default, the bounding box of the data.
  std::optional<Domain> domain{};
  Heights heights{};
  /// Rejects isolated outliers by reweighting.
  bool robust = false;
  /// The length unit of x, y and z. Only a label: nothing is converted.
  std::string unit = "mm";
  /// 0 uses all cores, or one inside an OpenMP parallel region.
  int threads = 0;
  /// Told of each stage and of each iteration of a long solve, on the calling thread. It may throw
  /// to stop the fit.
  std::function<void(std::string_view stage)> progress{};
  /// Lets the fit find a base shape in the data and smooth towards it, where that scores better.
  /// Plain least squares and accumulators have none.
  bool base = true;
  /// A further candidate for the base, in the unit of the data.
  std::optional<Shape> nominal{};
  /// If not 0, each slope is the mean over a square of this width. Accumulators refuse it.
  double lenslet = 0;
  /// Takes the weights as they are. Otherwise they are multiplied by those that the noise calls
  /// for: a worse axis, a worse part of the aperture, heavy tails. Plain least squares and
  /// accumulators learn none.
  bool even_noise = false;
  /// Sub-apertures, each of which has two tilts of its own. Their mean tilt is 0, unless known
  /// heights fix it. Plans and accumulators refuse them.
  Labels tiles{};
  /// Splits the surface at its creases, fits each piece, and joins them so that they meet.
  bool pieces = false;
  /// Names the pieces, which are then not searched for.
  Labels piece_labels{};
  /// Keeps every sample's residual even on a large frame, for the finest bands of an analysis.
  bool keep_residuals = false;
};

/// One penalised fit in a search for the smoothing.
struct SmoothingTrial {
  double smoothing = 0, slope_residual_rms = 0, effective_parameters = 0;
};

/// The fits on one set of spans.
struct SpanTrial {
  Spans spans{};
  /// Minus twice the log marginal likelihood of the last of them. Lower is better.
  double score = 0;
  std::vector<SmoothingTrial> smoothings{};
  /// Why that was the last: given, converged, floor, ceiling, nothing_to_smooth or out_of_trials.
  std::string stop{};
};

/// How the spans and the smoothing were found. Later releases may add reasons to stop.
struct Search {
  std::vector<SpanTrial> trials{};
  /// The trial that gave the surface.
  std::size_t chosen = 0;
  /// Why no finer spans were tried: given, exact, no_detail_left, sample_limit, smoothing_limit,
  /// between_samples, known_heights or size_cap. Empty if there is no record.
  std::string stop{};
};

/// The shape that a fit was smoothed towards. Its terms overlap, so its figures describe the base
/// and not the part: for those, analyse the surface.
struct Base {
  std::string description{};
  bool is_nominal = false;
  /// The radius is NaN if there is no conic. With a nominal, the vertex is where its origin lies.
  double radius = 0, conic = 0;
  Vec2 vertex{};
  /// Even radial terms beyond the conic, and the degree of the polynomial in x and y.
  int radial_terms = 0, degree = 0;
  /// The rms slope error on samples that were held out, with the base and without it.
  double held_out_rms = 0, held_out_rms_without = 0;
};

/// How the noise was found to be uneven, beyond any weights that were given.
struct UnevenNoise {
  std::string description{};
  /// In standard deviations: that of dzdx over that of dzdy, and that in the worst part of the
  /// aperture over that in the best.
  double axis_ratio = 1, place_ratio = 1;
  /// The degrees of freedom of Student's t for its tails; 0 if they are normal.
  double tail_degrees = 0;
};

/// The rms landing errors of a designed surface.
struct Landing {
  double at_targets = 0;
  /// From targets that were held out of a fit, so on the high side. NaN if there are too few.
  double between_targets = 0;
  double tolerance = 0;
};

/// Of a surface that was measured with rays.
struct RayFigures {
  /// The weighted rms distance of the spots from where the surface sends their rays.
  double landing_error_rms = 0;
  /// For a unit rise of the pinned height: the change of curvature, and the rms change of the shape
  /// less piston and tilt.
  double power_per_distance = 0, rms_per_distance = 0;
};

/// A sub-aperture of a stitched surface.
struct Tile {
  std::string name{};
  std::size_t samples = 0;
  /// What its dzdx and dzdy have beyond the surface's.
  Vec2 tilt{};
  double slope_residual_rms = 0;
  Vec2 centre{};
};

/// A smooth part of a surface with creases.
struct Piece {
  std::size_t samples = 0;
  double area = 0;
  Vec2 centre{};
  /// Its label, if the pieces were named.
  std::string name{};
};

/// Of a surface that is the mean of several frames.
struct Repeatability {
  std::size_t frames = 0;
  /// The standard deviation of one frame's heights, less piston and tilt, in rms over the aperture.
  double rms = 0;
};

/// Where a file's values for a role such as "dzdx" came from, and the unit that they were taken in.
struct RoleSource {
  std::string role{}, source{}, unit{};
};

/// How a file was read.
struct ReadAs {
  /// Empty if there was no file.
  std::string format{};
  std::vector<RoleSource> roles{};
  /// What else was done to it, such as a value that was taken as missing.
  std::vector<std::string> notes{};
};

struct FitSummary {
  /// Samples used, samples that were missing or outside the domain, and those of the used ones
  /// that a robust fit gave no weight.
  std::size_t samples = 0, samples_skipped = 0, samples_rejected = 0;
  std::size_t heights = 0;
  Spans spans{};
  /// The one used, which is never 0: a floor keeps holes and corners solvable.
  double smoothing = 0;
  bool robust = false;
  Domain domain{};
  std::vector<Vec3> pins{};
  /// Weighted, per slope component.
  double slope_residual_rms = 0;
  /// The standard deviation of a slope of average weight; NaN if no equations are to spare.
  double slope_noise = 0;
  double height_residual_rms = 0;
  double effective_parameters = 0;
  double seconds = 0;
  std::vector<Warning> warnings{};
  Search search{};
  std::optional<Base> base{};
  std::optional<Landing> landing{};
  /// The distance over which the slope noise is correlated; 0 if it is independent.
  double slope_noise_length = 0;
  ReadAs read_as{};
  double lenslet = 0;
  std::optional<RayFigures> rays{};
  /// About the length of the wave that the spans and the smoothing pass by half. 0 if not fitted.
  double cutoff_wavelength = 0;
  /// Nothing if no weights were learnt.
  std::optional<UnevenNoise> uneven_noise{};
  std::vector<Tile> tiles{};
  /// The name of the one frame that was fitted; empty if there were no frames.
  std::string frame{};
  std::optional<Repeatability> repeatability{};
  /// Only if heights alone were fitted: the standard deviation of one of average weight. The
  /// figures of slopes are then NaN, and all other residuals are heights.
  std::optional<double> height_noise{};
  /// If pieces were asked for: the largest first. The spans and the smoothing are then those of
  /// the one smooth fit that the surface's knots and coefficients hold.
  std::vector<Piece> pieces{};
};

/// Residuals in equal bins over the domain, with x running fastest.
struct ResidualMap {
  int columns = 0;
  /// The rms slope residual, NaN where empty, and the number of samples.
  std::vector<double> rms{}, samples{};
};

namespace detail {
struct KeptResiduals;
}  // namespace detail

/// A surface with all that is known about it.
struct Reconstruction {
  Surface surface;
  Aperture aperture{surface.domain()};
  std::string unit = "mm";
  /// Where the data came from, such as a file name, and the command's flags for reading it.
  std::string source{}, source_flags{};
  /// Has no samples if the surface was not fitted.
  FitSummary summary{};
  Uncertainty uncertainty{};
  ResidualMap residuals{};
  /// After a robust fit, each sample's factor from 0 (rejected) to 1. Not saved.
  std::vector<double> robust_weights{};
  /// With tiles, each sample's place in the summary's list. Not saved.
  std::vector<int> tile_of_sample{};
  /// What the surface left of the slopes, so that an analysis can see what was smoothed away.
  std::shared_ptr<const detail::KeptResiduals> kept_residuals{};
};

/// Fits a bicubic spline to slopes. Throws Error on bad input, and never prints.
Reconstruction fit(const Slopes& slopes, const FitOptions& options = {});

/// Fits heights alone, at any points, with the same choice of model. A pin only sets their datum.
Reconstruction fit_heights(const Heights& heights, const FitOptions& options = {});

/// One piece, counted from 1, as an ordinary result with its own aperture. Its error bar is
/// relative to its own pin. A surface without pieces is its own first.
Reconstruction piece_of(const Reconstruction& result, std::size_t number);

/// Measured minus fitted slopes, NaN where there is none, and each sample's robust factor from 0
/// (rejected, or not used) to 1.
struct SlopeResiduals {
  std::vector<double> dzdx{}, dzdy{}, weight{};
};

/// After a robust fit, or one of tiles, the slopes must be those that were fitted.
SlopeResiduals slope_residuals(const Reconstruction& result, const Slopes& slopes);

}  // namespace sagfit
