#include "surface/change_basis.hpp"

#include "linalg/cholesky/band_cholesky.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Maps each row of a table, and makes the results the columns of the next.
template <class Map>
std::vector<double> map_rows(std::span<const double> table, size_t length, size_t new_length,
                             const Map& map) {
  const size_t rows = table.size() / length;
  std::vector<double> result(rows * new_length);
  std::vector<double> mapped(new_length);
  for (size_t r = 0; r < rows; ++r) {
    map(table.subspan(r * length, length), mapped);
    for (size_t k = 0; k < new_length; ++k) result[k * rows + r] = mapped[k];
  }
  return result;
}

std::vector<double> insert_knots(std::span<const double> table, const CubicBasis& coarse,
                                 const CubicBasis& fine) {
  const std::vector<Combination> rows = insertion_rows(coarse, fine);
  return map_rows(table, coarse.size(), fine.size(),
                  [&](std::span<const double> from, std::span<double> to) {
                    for (size_t k = 0; k < rows.size(); ++k)
                      to[k] = dot(rows[k].factors, from.subspan(rows[k].first));
                  });
}

// The collocation matrix has a condition under 5, so its normal equations lose nothing.
std::vector<double> solve_collocation(std::span<const double> table, const CubicBasis& basis) {
  std::vector<Combination> rows;
  BandCholesky normal(basis.size(), 3);
  for (const double x : greville_points(basis.knots())) {
    const size_t span = basis.span_of(x);
    const Four values = basis.piece(span).at<0>(x);
    rows.push_back({span, values});
    for (size_t a = 0; a < 4; ++a) {
      for (size_t b = 0; b <= a; ++b) normal.at(span + a, span + b) += values[a] * values[b];
    }
  }
  normal.factor();
  return map_rows(table, basis.size(), basis.size(),
                  [&](std::span<const double> from, std::span<double> to) {
                    std::fill(to.begin(), to.end(), 0.0);
                    for (size_t k = 0; k < rows.size(); ++k)
                      add_scaled(to.subspan(rows[k].first), from[k], rows[k].factors);
                    normal.solve_lower(to);
                    normal.solve_upper(to);
                  });
}

}  // namespace

// A coefficient is the blossom of any piece under its B-spline, at that B-spline's inner knots.
std::vector<Combination> insertion_rows(const CubicBasis& coarse, const CubicBasis& fine) {
  constexpr double kRoundedZero = 1e-14;  // the factors are at most 1
  std::vector<Combination> rows;
  for (const double centre : greville_points(fine.knots())) {
    Combination row{coarse.span_of(centre), {}};
    const CubicPiece& piece = coarse.piece(row.first);
    const auto local = [&](size_t k) {
      return (fine.knots()[rows.size() + k] - piece.origin) * piece.inverse_width;
    };
    const double a = local(1), b = local(2), c = local(3);
    const Four powers = {1, (a + b + c) / 3, (a * b + b * c + c * a) / 3, a * b * c};
    for (size_t k = 0; k < 4; ++k) add_scaled(row.factors, powers[k], piece.power[k]);
    for (double& factor : row.factors) factor = std::abs(factor) < kRoundedZero ? 0 : factor;
    rows.push_back(row);
  }
  return rows;
}

Bicubic refined(const Bicubic& spline, const TensorBasis& finer) {
  if (spline.basis.spans() == finer.spans()) return spline;
  return {finer, insert_knots(insert_knots(spline.coefficients, spline.basis.y, finer.y),
                              spline.basis.x, finer.x)};
}

Bicubic widened(const Bicubic& spline, const Domain& box) {
  const auto covering = [](const CubicBasis& basis, double low, double high) {
    constexpr double kRounding = 1e-12;  // a circle may touch the edge
    const double slack = kRounding * (high - low);
    const double step =
        (basis.high() - basis.low()) / static_cast<double>(finest_spans(basis.knots()));
    std::vector<double> breaks(basis.knots().begin() + 3, basis.knots().end() - 3);
    while (breaks.front() > low + slack) breaks.insert(breaks.begin(), breaks.front() - step);
    while (breaks.back() < high - slack) breaks.push_back(breaks.back() + step);
    return CubicBasis(clamped_knots(breaks, 3));
  };
  const TensorBasis wider{covering(spline.basis.x, box.x_min, box.x_max),
                          covering(spline.basis.y, box.y_min, box.y_max)};
  if (wider.size() == spline.basis.size()) return spline;
  return collocate(wider, [&](double x, double y) { return spline.height({x, y}); });
}

Bicubic collocate(const TensorBasis& basis,
                  const std::function<double(double x, double y)>& height) {
  std::vector<double> heights;
  heights.reserve(basis.size());
  const std::vector<double> along_y = greville_points(basis.y.knots());
  for (const double x : greville_points(basis.x.knots())) {
    for (const double y : along_y) heights.push_back(height(x, y));
  }
  return {basis, solve_collocation(solve_collocation(heights, basis.y), basis.x)};
}

}  // namespace sagfit::detail
