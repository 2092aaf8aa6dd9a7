#include "sagfit/detail/sparse_equations.hpp"

#include "fit/layout.hpp"
#include "fit/select/span_search.hpp"

namespace sagfit::detail {

using std::size_t;

SparseEquations sparse_equations(const Slopes& slopes, const FitOptions& options) {
  if (!options.tiles.of_sample.empty()) fail("the plain equations have no tiles");
  if (options.robust || options.nominal || !options.pins.empty() || !options.heights.x.empty()) {
    fail(
        "the normal equations are of the slopes alone, with no base; add pins and heights as rows "
        "of your own, and give robust weights as weights");
  }
  const SolvedModel solved =
      fit_spline(lay_out(slopes, options).problem, {options.spans, options.smoothing});
  const AnchoredSystem& system = solved.system->anchored();
  const TensorBasis& basis = system.equations().basis;
  const RunMatrix& data = system.equations().matrix;
  constexpr size_t kReach = StencilMatrix::kReach;
  if (data.size() > std::numeric_limits<int>::max() / square(2 * kReach - 1)) {
    fail("{} coefficients are too many for Eigen's default indices", data.size());
  }
  StencilMatrix penalty(data.nx(), data.ny());
  system.penalty().add_to(penalty, system.penalty_weight().weight);
  SparseEquations result{.knots_x = {basis.x.knots().begin(), basis.x.knots().end()},
                         .knots_y = {basis.y.knots().begin(), basis.y.knots().end()},
                         .column_starts = {0},
                         .rhs = system.equations().rhs,
                         .smoothing = solved.model.smoothing};
  for (size_t node = 0; node < data.size(); ++node) {
    const size_t i = node / data.ny();
    const size_t j = node % data.ny();
    for_each_coupled(data.nx(), data.ny(), i, j, [&](size_t a, size_t b) {
      result.rows.push_back(static_cast<int>(a * data.ny() + b));
      result.data.push_back(data.between(i, j, a, b));
      result.penalty.push_back(penalty.between(i, j, a, b));
    });
    result.column_starts.push_back(static_cast<int>(result.rows.size()));
  }
  return result;
}

SparseRow sparse_row(const Surface& surface, Vec2 point, int order_x, int order_y) {
  if (!surface.domain().contains(point.x, point.y))
    fail("the point ({}, {}) is outside the domain", point.x, point.y);
  if (std::min(order_x, order_y) < 0 || std::max(order_x, order_y) > 3) {
    fail("the derivative's orders are {} and {}; each must be from 0 to 3", order_x, order_y);
  }
  const TensorBasis& basis = spline_of(surface).basis;
  const size_t i = basis.x.span_of(point.x);
  const size_t j = basis.y.span_of(point.y);
  const Four along_x = basis.x.piece(i).at(point.x, order_x);
  const Four along_y = basis.y.piece(j).at(point.y, order_y);
  SparseRow row;
  for (size_t a = 0; a < 4; ++a) {
    for (size_t b = 0; b < 4; ++b) {
      row.indices.push_back(static_cast<int>((i + a) * basis.y.size() + j + b));
      row.values.push_back(along_x[a] * along_y[b]);
    }
  }
  return row;
}

}  // namespace sagfit::detail
