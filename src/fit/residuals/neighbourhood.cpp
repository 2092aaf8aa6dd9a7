#include "fit/residuals/neighbourhood.hpp"

#include <array>
#include <functional>

#include "fit/samples/neighbours.hpp"
#include "linalg/cholesky/band_cholesky.hpp"
#include "linalg/dense/orthogonal_columns.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

// The slopes are taken as the gradient of a Gaussian process that has detail down to the spacing of
// the samples. Turning every slope by a right angle makes a gradient into curl, which that process
// finds far less likely. It leaves noise as likely as it was.

using std::size_t;

// The mean distance to the fourth nearest, which on a grid is about its pitch.
double spacing_of(std::span<const Sample> near) {
  double sum = 0;
  std::vector<double> squares(near.size());
  for (const Sample& a : near) {
    std::ranges::transform(near, squares.begin(),
                           [&](const Sample& b) { return square(a.x - b.x) + square(a.y - b.y); });
    std::ranges::nth_element(squares, squares.begin() + 4);
    sum += squares[4];
  }
  return std::sqrt(sum / static_cast<double>(near.size()));
}

// Two rows for each sample. Those of a missing slope are 0.
template <class Slope>
std::vector<double> rows_of(std::span<const Sample> near, const Slope& slope) {
  std::vector<double> rows;
  for (const Sample& s : near) {
    const Vec2 value = slope(s);
    rows.insert(rows.end(), {s.wx > 0 ? value.x : 0, s.wy > 0 ? value.y : 0});
  }
  return rows;
}

std::vector<std::vector<double>> cubic_columns(std::span<const Sample> near) {
  std::vector<std::vector<double>> columns;
  for (size_t degree = 1; degree <= 3; ++degree) {
    for (size_t i = 0; i <= degree; ++i) {
      const size_t j = degree - i;
      columns.push_back(rows_of(near, [&](const Sample& s) {
        const double u = s.x - near[0].x, v = s.y - near[0].y;
        const std::array<double, 5> of_u{0, 1, u, u * u, u * u * u},
            of_v{0, 1, v, v * v, v * v * v};
        return Vec2{static_cast<double>(i) * of_u[i] * of_v[j + 1],
                    static_cast<double>(j) * of_u[i + 1] * of_v[j]};
      }));
    }
  }
  return columns;
}

// Of the slopes of a process with a Gaussian covariance of this width.
BandCholesky slope_covariance(std::span<const Sample> near, double width) {
  constexpr double kNugget = 0.005;  // what the samples alias of the sharpest features
  BandCholesky covariance(2 * near.size(), 2 * near.size() - 1);
  for (size_t a = 0; a < near.size(); ++a) {
    for (size_t b = 0; b < a; ++b) {
      const double u = (near[a].x - near[b].x) / width, v = (near[a].y - near[b].y) / width;
      const double fall = std::exp(-(u * u + v * v) / 2);
      const auto between = [&](double wa, double wb, double value) {
        return wa > 0 && wb > 0 ? value * fall : 0;
      };
      covariance.at(2 * a, 2 * b) = between(near[a].wx, near[b].wx, 1 - u * u);
      covariance.at(2 * a, 2 * b + 1) = between(near[a].wx, near[b].wy, -u * v);
      covariance.at(2 * a + 1, 2 * b) = between(near[a].wy, near[b].wx, -u * v);
      covariance.at(2 * a + 1, 2 * b + 1) = between(near[a].wy, near[b].wy, 1 - v * v);
    }
    covariance.at(2 * a, 2 * a) = covariance.at(2 * a + 1, 2 * a + 1) = 1 + kNugget;
  }
  return covariance;
}

void add_column(OrthogonalColumns& columns, std::vector<double> column) {
  const double least =
      1e-6 * std::sqrt(dot(column, column));  // the neighbours may lie on few lines
  columns.add(std::move(column), least);
}

}  // namespace

CubicMisfit misfit_of_cubic(std::span<const Sample> near) {
  const std::vector<double> roots = rows_of(near, [](const Sample& s) {
    return Vec2{std::sqrt(s.wx), std::sqrt(s.wy)};
  });
  const auto weighted = [&](std::vector<double> rows) {
    std::ranges::transform(rows, roots, rows.begin(), std::multiplies());
    return rows;
  };
  OrthogonalColumns cubic(roots.size());
  for (const std::vector<double>& column : cubic_columns(near)) add_column(cubic, weighted(column));
  std::vector<double> slopes = weighted(rows_of(near, [](const Sample& s) {
    return Vec2{s.sx, s.sy};
  }));
  const std::vector<double> terms = cubic.project_out(slopes, cubic.size());
  return {dot(slopes, slopes), dot(std::span(terms).subspan(2), std::span(terms).subspan(2))};
}

LocalPattern pattern_of(std::span<const Sample> near) {
  constexpr double kWidth = 0.8;  // in spacings
  // In simulations, 98 % of the patches of bad samples are above this, and 90 % of sharp features
  // below.
  constexpr double kMostlyGradient = 0.4;
  constexpr double kLeftByOthers = 0.03;  // a sample beside a cone's tip leaves twice as much
  constexpr double kSlopeDigits = 1e-7;   // exact slopes are held to no more than files give
  if (near.size() <= kAdjacent) return LocalPattern::noise;
  const double spacing = spacing_of(near);
  BandCholesky covariance = slope_covariance(near, kWidth * spacing);
  if (!(spacing > 0) || !covariance.factor()) return LocalPattern::noise;
  const auto whitened = [&](std::vector<double> rows) {
    covariance.solve_lower(rows);
    return rows;
  };

  std::vector<double> slopes = rows_of(near, [](const Sample& s) { return Vec2{s.sx, s.sy}; });
  const double rounding = square(kSlopeDigits) * dot(slopes, slopes);
  OrthogonalColumns cubic(slopes.size()), whitened_cubic(slopes.size());
  for (const std::vector<double>& column : cubic_columns(near)) {
    add_column(cubic, column);
    add_column(whitened_cubic, whitened(column));
  }
  cubic.project_out(slopes, cubic.size());
  if (dot(slopes, slopes) <= rounding) return LocalPattern::surface;
  const auto misfit = [&](const std::vector<double>& rows) {
    std::vector<double> left = whitened(rows);
    whitened_cubic.project_out(left, whitened_cubic.size());
    return dot(left, left);
  };
  size_t row = 0;
  const double given = misfit(slopes), turned = misfit(rows_of(near, [&](const Sample&) {
                                         row += 2;
                                         return Vec2{-slopes[row - 1], slopes[row - 2]};
                                       }));

  // A free term for each of its slopes takes the first sample out.
  for (size_t own = 0; own < 2; ++own) {
    std::vector<double> unit(slopes.size());
    unit[own] = 1;
    add_column(whitened_cubic, whitened(unit));
  }
  if (misfit(slopes) < kLeftByOthers * given) return LocalPattern::lone_sample;
  return given < kMostlyGradient * turned ? LocalPattern::surface : LocalPattern::noise;
}

}  // namespace sagfit::detail
