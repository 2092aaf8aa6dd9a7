#include "fit/residuals/spline_error.hpp"

#include <numeric>

namespace sagfit::detail {
namespace {

// The usual error of a slope is an eighth of this, but the spans may barely follow a steep rim.
constexpr double kOfJump = 1.0 / 20;

double cube(double value) {
  return value * value * value;
}

// Along each axis, in units of the spans.
struct ThirdDerivative {
  Vec2 value, jump;

  ThirdDerivative(const Bicubic& spline, Vec2 p) {
    const TensorBasis& basis = spline.basis;
    const std::size_t i = basis.x.span_of(p.x), j = basis.y.span_of(p.y);
    const auto beside = [](const CubicBasis& axis, std::size_t span, int step) {
      return static_cast<std::size_t>(
          std::clamp(static_cast<int>(span) + step, 0, static_cast<int>(axis.spans()) - 1));
    };
    const auto along_x = [&](int step) {
      const std::size_t k = beside(basis.x, i, step);
      return cube(basis.x.mean_width()) *
             basis.apply({k, j, basis.x.piece(k).at<3>(0), basis.y.piece(j).at<0>(p.y)},
                         spline.coefficients);
    };
    const auto along_y = [&](int step) {
      const std::size_t k = beside(basis.y, j, step);
      return cube(basis.y.mean_width()) *
             basis.apply({i, k, basis.x.piece(i).at<0>(p.x), basis.y.piece(k).at<3>(0)},
                         spline.coefficients);
    };
    value = {along_x(0), along_y(0)};
    jump = {std::max(std::abs(along_x(-1) - value.x), std::abs(along_x(1) - value.x)),
            std::max(std::abs(along_y(-1) - value.y), std::abs(along_y(1) - value.y))};
  }
};

// The mean of the two second differences.
double rise_to_ring(const Bicubic& spline, Vec2 point, double radius) {
  double sum = 0;
  for (const Vec2 way : {Vec2{1, 0}, {-1, 0}, {0, 1}, {0, -1}})
    sum += spline.height({point.x + radius * way.x, point.y + radius * way.y});
  return sum / 2 - 2 * spline.height(point);
}

double as_slopes(Vec2 third, const Bicubic& spline, const Sample& s) {
  return s.wx * square(third.x / spline.basis.x.mean_width()) +
         s.wy * square(third.y / spline.basis.y.mean_width());
}

}  // namespace

// A dense fit misses by 1/720 of the jump. With one sample a span it follows Simpson's rule, and
// misses by four times that.
double own_height_error(const Bicubic& spline, Vec2 point, double spacing) {
  const auto along = [](double jump, double samples_a_span) {
    return jump / 720 * (1 + 3 / square(std::max(samples_a_span, 1.0)));
  };
  const Vec2 jump = ThirdDerivative(spline, point).jump;
  return std::hypot(along(jump.x, spline.basis.x.mean_width() / spacing),
                    along(jump.y, spline.basis.y.mean_width() / spacing));
}

double tip_error(const Bicubic& spline, Vec2 point, double spacing) {
  constexpr double kOfDifference = 0.1;  // a cone's tip may be anywhere within this of its fit
  const Domain box = spline.basis.domain();
  if (!box.contains(point.x - 2 * spacing, point.y - 2 * spacing) ||
      !box.contains(point.x + 2 * spacing, point.y + 2 * spacing))
    return 0;
  const auto ring = [&](double radius) { return rise_to_ring(spline, point, radius); };
  const double second = ring(spacing), fourth = ring(2 * spacing) - 4 * second;
  // The ratio is 2 at a cone's tip. In simulations of rounded tips, the error falls as its sixth
  // power.
  return fourth == 0 ? 0
                     : kOfDifference * std::abs(fourth) *
                           std::pow(std::min(std::abs(fourth / second) / 2, 1.0), 6);
}

// A ring of twice the radius is twice as high on a cone, and four times on a smooth top.
bool is_tip(const Bicubic& spline, Vec2 point, double spacing, double noise) {
  constexpr double kOfNoise = 100, kLeastRatio = 1.8,
                   kMostRatio = 2.6;  // the tip may be a spacing off
  constexpr double kWidest = 8;
  const Domain box = spline.basis.domain();
  const double reach = kWidest * spacing;
  if (!box.contains(point.x - reach, point.y - reach) ||
      !box.contains(point.x + reach, point.y + reach))
    return false;
  const double inner = rise_to_ring(spline, point, reach / 4),
               middle = rise_to_ring(spline, point, reach / 2);
  const auto is_doubled = [](double ratio) { return ratio > kLeastRatio && ratio < kMostRatio; };
  return std::abs(inner) > kOfNoise * noise * spacing && is_doubled(middle / inner) &&
         is_doubled(rise_to_ring(spline, point, reach) / middle);
}

double own_slope_error(const Bicubic& spline, const Sample& sample) {
  return square(kOfJump) *
         as_slopes(ThirdDerivative(spline, {sample.x, sample.y}).jump, spline, sample);
}

OwnSlopeError::OwnSlopeError(const Problem& problem, const Bicubic& spline) {
  const SampleCopy some = copy_usable(problem.samples, problem.subset(kStatisticsSubset));
  std::vector<double> bounds;
  double jumps = 0, values = 0;
  for (std::size_t i = 0; i < some.size(); ++i) {
    const ThirdDerivative third(spline, {some.x[i], some.y[i]});
    const double jump = as_slopes(third.jump, spline, some.at(i));
    bounds.push_back(square(kOfJump) * jump * static_cast<double>(problem.usable));
    jumps += jump;
    values += as_slopes(third.value, spline, some.at(i));
  }
  bound = std::reduce(bounds.begin(), bounds.end()) / static_cast<double>(bounds.size());
  typical = median(bounds) / 32;
  squared_wavenumber = values > 0 ? jumps / values : 0;
}

}  // namespace sagfit::detail
