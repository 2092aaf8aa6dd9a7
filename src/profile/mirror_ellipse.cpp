#include "profile/mirror_ellipse.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include <vector>
#include "linalg/dense/dense.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "surface/anamorphic.hpp"

namespace sagfit::detail {
namespace {

// The slopes are nearly linear in the curvature and the skew, and far from that in the angle and q.
Ellipse ellipse_with(double longer, double curvature, double skew) {
  double shorter = longer, angle = 0;
  for (int pass = 0; pass < 20; ++pass) {  // each gains the square of the angle
    shorter = 1 / (2 * std::abs(skew) / std::cos(angle) + 1 / longer);
    angle = std::asin(2 * curvature / (1 / longer + 1 / shorter));
  }
  return skew >= 0 ? Ellipse{longer, shorter, angle} : Ellipse{shorter, longer, angle};
}

}  // namespace

double MirrorEllipse::height(double x) const {
  return sign * anamorphic_sag({.ellipse = ellipse}, x - centre, 0).z + tilt * (x - centre);
}

double MirrorEllipse::slope(double x) const {
  return sign * anamorphic_sag({.ellipse = ellipse}, x - centre, 0).dzdx + tilt;
}

double MirrorEllipse::rms_miss(std::span<const double> x, std::span<const double> slopes) const {
  std::vector<double> misses;
  for (std::size_t i = 0; i < x.size(); ++i) misses.push_back(slopes[i] - slope(x[i]));
  const auto count = static_cast<double>(x.size());
  const double mean = std::reduce(misses.begin(), misses.end()) / count;
  for (double& miss : misses) miss -= mean;
  return std::sqrt(dot(misses, misses) / count);
}

MirrorEllipse MirrorEllipse::as_given(const Ellipse& given, double middle,
                                      std::span<const double> x, std::span<const double> slopes) {
  check_ellipse(given);
  const double up = slopes.back() < slopes.front() ? -1 : 1;
  const MirrorEllipse forward{given, middle, up},
      backward{{given.q, given.p, given.angle}, middle, up};
  const double miss = forward.rms_miss(x, slopes);
  if (std::isnan(miss))
    fail("the ellipse does not reach the ends of the scan; check the units of its distances");
  return backward.rms_miss(x, slopes) < miss ? backward : forward;
}

MirrorEllipse MirrorEllipse::refitted(std::span<const double> x,
                                      std::span<const double> slopes) const {
  constexpr int kPasses = 12;     // of Gauss and Newton, which settle in five
  constexpr double kStep = 1e-6;  // of the curvature, and of the skew over the scan's length
  const double longer = std::max(ellipse.p, ellipse.q), length = x.back() - x.front();
  SectionX section = section_x({.ellipse = ellipse});
  const auto trial = [&](double of_curvature, double of_skew) {
    return MirrorEllipse{ellipse_with(longer, section.curvature * (1 + of_curvature),
                                      section.skew + of_skew / length),
                         centre, sign};
  };
  MirrorEllipse best = *this;
  for (int pass = 0; pass < kPasses; ++pass) {
    const MirrorEllipse now = trial(0, 0), bent = trial(kStep, 0), skewed = trial(0, kStep);
    if (std::isnan(now.rms_miss(x, slopes) + bent.rms_miss(x, slopes) + skewed.rms_miss(x, slopes)))
      break;
    LeastSquares problem(3);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double own = now.slope(x[i]);
      problem.add(
          std::array{1.0, (bent.slope(x[i]) - own) / kStep, (skewed.slope(x[i]) - own) / kStep},
          slopes[i] - own);
    }
    const std::vector<double> step = problem.solve();
    if (pass == 0 || now.rms_miss(x, slopes) <= best.rms_miss(x, slopes))
      best = {now.ellipse, centre, sign, step[0]};
    constexpr double kLongest = 0.5;  // keeps the curvature's sign, and the focus off the mirror
    section.skew += std::clamp(step[2] / std::max(1.0, 1 + step[1]), -kLongest, kLongest) / length;
    section.curvature *= 1 + std::max(step[1], -kLongest);
  }
  return best;
}

}  // namespace sagfit::detail
