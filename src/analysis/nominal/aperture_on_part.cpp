#include "analysis/nominal/aperture_on_part.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/figure/part.hpp"
#include "analysis/nominal/alignment.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

// Where a point of the drawn part lies in the measurement, and how far the part is turned there.
Rectangle followed(Rectangle clear, double height, const PlacedNominal& given,
                   const Aligned& found) {
  const Vec3 centre{clear.centre.x, clear.centre.y, height};
  const Pose& pose = found.nominal.pose();
  const Vec3 drawn = given.pose().to_own(centre), now = pose.to_own(centre);
  // A round parent is the same at any turn about its axis, so the nearest place on it is taken.
  constexpr double kSegment = 0.5;  // of the clear aperture: nearer the axis, a turn is a shift
  const bool is_on_round_parent =
      std::ranges::count(found.free, kTiltZ) == 0 &&
      std::hypot(drawn.x, drawn.y) > kSegment * std::min(clear.size.x, clear.size.y) / 2;
  const double turn =
      is_on_round_parent ? std::atan2(now.y, now.x) - std::atan2(drawn.y, drawn.x) : 0;
  const Pose about_axis({}, {0, 0, turn * 180 / std::numbers::pi});
  const Vec3 place = pose.to_system(about_axis.to_system({drawn.x, drawn.y, now.z}));
  const Vec3 along =
      pose.direction_to_system(about_axis.to_system(given.pose().direction_to_own({1, 0, 0})));
  return {{place.x, place.y},
          clear.size,
          clear.turn + std::atan2(along.y, along.x) * 180 / std::numbers::pi};
}

}  // namespace

AnalysisOptions with_aperture_on_part(const Reconstruction& result, AnalysisOptions options) {
  if (!options.on_part) return options;
  if (!options.align || !options.nominal || (!options.clear_aperture && !options.clear_rectangle))
    fail("a clear aperture on the part needs a clear aperture, a nominal and an alignment");
  const Circle circle = options.clear_aperture.value_or(Circle{});
  const Rectangle drawn = options.clear_rectangle.value_or(
      Rectangle{circle.centre, {2 * circle.radius, 2 * circle.radius}});
  // The first round sees some of what lies outside the clear aperture, which pulls it a little.
  for (int round = 0; round < 2; ++round) {
    const Part part(result, options);
    const PlacedNominal given(options, part.few_points());
    const Domain box = result.surface.domain();
    const double height = result.surface.height(std::clamp(drawn.centre.x, box.x_min, box.x_max),
                                                std::clamp(drawn.centre.y, box.y_min, box.y_max));
    const Rectangle moved =
        followed(drawn, height, given,
                 align(part.few_points(), given, options.remove, part.circle().radius));
    if (options.clear_aperture) options.clear_aperture->centre = moved.centre;
    if (options.clear_rectangle) options.clear_rectangle = moved;
  }
  return options;
}

}  // namespace sagfit::detail
