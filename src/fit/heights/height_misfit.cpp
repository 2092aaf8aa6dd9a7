#include "fit/heights/height_misfit.hpp"

#include <algorithm>

#include "linalg/dense/dense.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The misfit holds the unknown shape along a free axis. What a line through its neighbours on that
// axis leaves of each is noise.
double scatter_along(Axis axis, std::span<const Vec3> heights, const Bicubic& free) {
  std::vector<std::pair<double, double>> misfits;
  for (const Vec3 p : heights) misfits.emplace_back(along(axis, p), p.z - height_at(free, p));
  std::stable_sort(misfits.begin(), misfits.end(),
                   [](auto a, auto b) { return a.first < b.first; });
  std::vector<double> sizes;
  for (size_t k = 2; k < misfits.size(); ++k) {
    const double range = misfits[k].first - misfits[k - 2].first;
    const double t = range > 0 ? (misfits[k - 1].first - misfits[k - 2].first) / range : 0.5;
    const double line = std::lerp(misfits[k - 2].second, misfits[k].second, t);
    sizes.push_back(std::abs(misfits[k - 1].second - line) / std::hypot(1.0, t, 1 - t));
  }
  return median(sizes) / kMedianOfUnitNoise;
}

struct Explanation {
  std::vector<double> amounts;
  double left;  // the sum of squares
};

template <class Terms, class Value>
Explanation regress(std::span<const Vec3> points, const Terms& terms, const Value& value) {
  LeastSquares regression(terms(points[0]).size());
  for (const Vec3 p : points) regression.add(terms(p), value(p) - value(points[0]));
  std::vector<double> amounts = regression.solve();
  const double left = regression.residual_sum(amounts);
  return {std::move(amounts), left};
}

std::string likely_cause(std::span<const Vec3> points, const Bicubic& free, double misfit_rms) {
  constexpr double kMostLeft = 0.1;  // of the squared misfit: a cause must explain nearly all
  constexpr double kClearly = 2;     // on a ring, scale and tilt can both come close
  const Domain domain = free.basis.domain();
  const double size = longer_side(domain);
  const auto given = [](Vec3 p) { return p.z; };
  const Explanation level = regress(
      points, [&](Vec3) { return std::array{size}; }, given);
  const Explanation scale = regress(
      points,
      [&](Vec3 p) {
        return std::array{size, height_at(free, p)};
      },
      given);
  const Explanation tilt = regress(
      points,
      [&](Vec3 p) {
        return std::array{size, p.x - points[0].x, p.y - points[0].y};
      },
      [&](Vec3 p) { return height_at(free, p) - p.z; });
  const double most = kMostLeft * square(misfit_rms) * static_cast<double>(points.size());
  // Any two heights agree with some scale, and any three with a tilt. Level ones agree with 0.
  const bool is_scale = points.size() > 2 && scale.left < std::min(most, kMostLeft * level.left);
  if (points.size() > 3 && tilt.left < most && !(is_scale && kClearly * scale.left < tilt.left)) {
    return fmt::format(
        "taking a tilt of {:.3g} from dzdx and {:.3g} from dzdy would make them agree, so check "
        "for a bias in the slopes, or a part that sat otherwise under the probe",
        tilt.amounts[1], tilt.amounts[2]);
  }
  if (is_scale) {
    return fmt::format(
        "slopes {:.4g} times as large would agree, so check their scale, sign and unit",
        scale.amounts[1]);
  }
  return "check the scale of the slopes, and the units, the tilt and the sigma of the heights. A "
         "real step needs a gap in the samples that is four spans wide";
}

}  // namespace

// Exact data still get a finite weight against the heights.
double slope_variance(const Model& model) {
  constexpr double kRounding = 1e-9;  // of the slopes, as the solve leaves it
  constexpr double kOnAFlat = 1e-14;  // where the slopes give no scale
  const SampleTotals& totals = model.totals;
  return std::max(
      model.variance_for_heights(),
      totals.mean_weight() * square(std::max(kRounding * totals.slope_rms(), kOnAFlat)));
}

// The scatter of the heights about the slopes' surface, allowing that a wrong scale and tilt, so
// that such a mistake does not pass for noise.
double estimated_sigma(std::span<const Vec3> heights, const Model& model,
                       std::optional<Axis> free_axis) {
  const Domain domain = model.spline.basis.domain();
  const SampleTotals& totals = model.totals;
  const double spacing =
      std::sqrt(domain.width() * domain.height() / static_cast<double>(totals.samples));
  const double least = spacing * std::sqrt(slope_variance(model) / totals.mean_weight());
  if (free_axis) {
    return std::max({least, scatter_along(*free_axis, heights, model.spline),
                     kNegligibleMisfit * totals.slope_rms() * longer_side(domain)});
  }
  constexpr size_t kTerms = 4;  // piston, two tilts and scale
  if (heights.size() < kTerms + 2) {
    // Too few to tell noise from a mistake, so only a misfit that is small beside the sag is noise.
    const auto misfit = [&](Vec3 p) { return p.z - height_at(model.spline, p); };
    double sum = 0;
    for (const Vec3 a : heights) {
      for (const Vec3 b : heights) sum += square(misfit(a) - misfit(b));
    }
    const auto count = static_cast<double>(heights.size());
    const double scatter = std::sqrt(sum / std::max(2 * count * (count - 1), 1.0));
    constexpr double kPoorestProbe = 2e-3;  // of the sag: mistakes of unit or sign are far larger
    return std::max(least,
                    std::min(scatter, kPoorestProbe * totals.slope_rms() * longer_side(domain)));
  }
  const auto terms = [&](Vec3 p) {
    return std::array<double, kTerms>{longer_side(domain), p.x - domain.x_min, p.y - domain.y_min,
                                      height_at(model.spline, p)};
  };
  LeastSquares regression(kTerms);
  for (const Vec3 p : heights) regression.add(terms(p), p.z - heights[0].z);
  const std::vector<double> amounts = regression.solve();
  double sum = 0;
  for (const Vec3 p : heights) sum += square(p.z - heights[0].z - dot(amounts, terms(p)));
  return std::max(least, std::sqrt(sum / static_cast<double>(heights.size() - kTerms)));
}

Warning disagreement(std::span<const Vec3> points, const Bicubic& free, double misfit_rms) {
  return {"heights_disagree",
          fmt::format("the known heights differ from what the slopes give by {:.3g} rms, far more "
                      "than their noise, and the surface was bent towards them; {}",
                      misfit_rms, likely_cause(points, free, misfit_rms))};
}

}  // namespace sagfit::detail
