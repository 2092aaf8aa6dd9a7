#include "analysis/nominal/nominal_checks.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <numbers>
#include "analysis/nominal/alignment.hpp"
#include "analysis/nominal/reference.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

double rms_after(const Figure& points, const std::optional<PlacedNominal>& nominal, Removal removal,
                 const Circle& circle) {
  return rms_of(Reference(points, nominal, removal, circle).subtract_from(points)).height;
}

// The rms departure, less tilt, if the nominal were `scale` times as large and had this sign.
double misfit(const Part& part, const PlacedNominal& nominal, double sign, double scale) {
  constexpr double kLeastReached = 0.5;  // a master may be smaller than the part
  Figure points = part.few_points();
  for (FigurePoint& p : points) p = {p.x / scale, p.y / scale, p.area, sign * p.z / scale};
  const Circle& own = part.circle();
  const Circle circle{{own.centre.x / scale, own.centre.y / scale}, own.radius / scale};
  const FigureRms left =
      rms_of(Reference(points, nominal, Removal::tilt, circle).subtract_from(points));
  return left.area > kLeastReached * rms_of(points).area ? scale * left.height : kInfinity;
}

std::string likely_cause(double sign, double scale) {
  const std::string size =
      fmt::format("{:.7g} times as {}", std::max(scale, 1 / scale), scale > 1 ? "large" : "small");
  if (scale == 1)
    return "the nominal's sign is probably wrong; a radius is positive if the surface opens "
           "towards +z";
  if (scale == 2 || scale == 0.5)
    return fmt::format(
        "the nominal would fit if it were {}{}; was a diameter or a focal length taken for the "
        "radius?",
        size, sign < 0 ? " and of the other sign" : "");
  return fmt::format("the nominal's {} probably wrong: it would fit if it were {}",
                     sign < 0 ? "sign and its unit are" : "unit is", size);
}

}  // namespace

std::optional<std::string> nominal_mistake(const Part& part, const PlacedNominal& nominal,
                                           const Analysis& analysis) {
  constexpr double kFarOff = 0.25;  // of the sag or the curvature: no shop makes such a part
  constexpr double kFits = 0.1;     // of the sag: the next unit is off by half or more
  const double sag = rms_after(part.few_points(), std::nullopt, Removal::tilt, part.circle());
  constexpr double kFigure = 1e-5;  // of the aperture's radius: a flat may well be that far off
  const double as_given = misfit(part, nominal, 1, 1);
  if (as_given <= std::max(kFarOff * sag, kFigure * part.circle().radius)) return std::nullopt;
  double least = kFits * sag;
  std::string cause;
  for (const double factor : {1.0, 2.0, 2.54, 10.0, 25.4, 100.0, 1e3, 1e6}) {
    for (const auto& [sign, scale] :
         {std::pair{1.0, factor}, {1.0, 1 / factor}, {-1.0, factor}, {-1.0, 1 / factor}}) {
      if (const double left = misfit(part, nominal, sign, scale); left < least) {
        least = left;
        cause = likely_cause(sign, scale);
      }
    }
  }
  const double given = nominal.mean_curvature();
  const bool is_conic = analysis.conic.residual_rms < kFits * analysis.sphere.residual_rms;
  const double radius = (is_conic ? analysis.conic : analysis.sphere).radius;
  constexpr double kLens = 1e-3;  // of the aperture's radius: no error of a flat has such an rms
  const bool is_flat_for_a_lens =
      std::abs(as_given / sag - 1) < kFigure && sag > kLens * part.circle().radius;
  if (is_flat_for_a_lens)
    return fmt::format("the nominal is flat, and the part's best-fit radius is {:+.5g} {}", radius,
                       part.unit());
  if (given == 0 || nominal.given_curvature(kCurvature) != given) {
    constexpr double kUnlike = 0.5;  // of the sag
    if (given != 0 && cause.empty() && as_given > kUnlike * sag)
      return "the nominal is far from the part; are its radii along x and y swapped?";
    return cause.empty() ? std::nullopt : std::optional(cause);
  }
  if (cause.empty() && std::abs(1 / radius - given) <= kFarOff * std::abs(given))
    return std::nullopt;
  return fmt::format(
      "the part's best-fit radius is {:+.5g} {} and the nominal's is {:+.5g} {}, so {}", radius,
      part.unit(), 1 / given, part.unit(),
      cause.empty() ? "the nominal may be another part's" : cause);
}

std::optional<Warning> placement_warning(const Part& part, const PlacedNominal& nominal,
                                         Removal removal) {
  constexpr double kMostlyGone = 0.6;    // of the rms, which is two thirds of the variance
  constexpr double kAboveNoise = 3;      // noise has tilt and coma too
  constexpr double kSplineError = 1e-8;  // of the aperture's radius
  const Figure& points = part.few_points();
  const Circle& circle = part.circle();
  removal = std::max(removal, Removal::piston);
  const double before = rms_after(points, nominal, removal, circle);
  if (before < kSplineError * circle.radius) return std::nullopt;
  const PlacedNominal aligned = align(points, nominal, removal, circle.radius).nominal;
  const double after = rms_after(points, aligned, removal, circle);
  if (!(after < kMostlyGone * before) || before < kAboveNoise * part.rms_sigma())
    return std::nullopt;
  const auto& [position, tilt] = aligned.placement();
  const auto length = [&](double value) { return length_text(value, part.unit()); };
  return Warning{
      "misaligned",
      fmt::format("the part's placement explains most of the departure: at x = {}, y = {}, "
                  "with tilts of {:.3g}, {:.3g} and {:.3g} degrees, it would leave {:.2g} % of the "
                  "rms; give --align",
                  length(position.x), length(position.y), tilt.x, tilt.y, tilt.z,
                  100 * after / before)};
}

std::optional<Warning> alignment_warning(const Part& part, const PlacedNominal& given,
                                         const PlacedNominal& found) {
  constexpr double kUnexplained = 0.5;  // of what a sphere leaves of the nominal
  constexpr double kAspheric = 2e-5;  // of the aperture's radius: a sphere's own error may be less
  constexpr double kLooseMount = 0.04;  // of the aperture's radius
  constexpr double kLooseTilt = 2;      // degrees
  const Circle& circle = part.circle();
  const auto length = [&](double value) { return length_text(value, part.unit()); };
  const Reference refitted(part.few_points(), found, Removal::sphere, circle);
  Figure nominal = refitted.subtract_from(part.few_points());
  const double left = rms_of(nominal).height;
  for (FigurePoint& p : nominal) p.z = part.at(p.x, p.y).z - p.z;
  if (left > kUnexplained * kAspheric * circle.radius) {
    const double aspheric = rms_after(nominal, std::nullopt, Removal::sphere, circle);
    if (aspheric > kAspheric * circle.radius && left > kUnexplained * aspheric) {
      return Warning{
          "no_placement_found",
          fmt::format("the best placement leaves {} rms, and the nominal is only {} from a sphere; "
                      "this is another part, a very bad one, or far from where its drawing puts it",
                      length(left), length(aspheric))};
    }
  }
  const double shift = decentre_between(given, found), tilt = tilt_between(given, found);
  if (shift <= kLooseMount * circle.radius && tilt <= kLooseTilt) return std::nullopt;
  return Warning{
      "moved_far",
      fmt::format("the alignment moved the nominal by {} and tilted it by {:.3g} degrees, which is "
                  "more than most mounts allow and may hide form error; give tolerances on "
                  "decentre and tilt",
                  length(shift), tilt)};
}

double decentre_between(const PlacedNominal& a, const PlacedNominal& b) {
  const Vec3 shift = a.placement().position - b.placement().position;
  return std::hypot(shift.x, shift.y);
}

double tilt_between(const PlacedNominal& a, const PlacedNominal& b) {
  const Vec3 axis = a.pose().direction_to_own(b.pose().direction_to_system({0, 0, 1}));
  return std::atan2(std::hypot(axis.x, axis.y), axis.z) * 180 / std::numbers::pi;
}

}  // namespace sagfit::detail
