#include "fit/solve/coarse_levels.hpp"

#include "fit/assembly/penalty.hpp"
#include "surface/change_basis.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// Up to this many spans across, a band's factor costs less than a further level would.
constexpr int kBandSpans = 41;

bool is_band(Spans spans) {
  return std::min(spans.x, spans.y) <= kBandSpans;
}

// Of an odd number of spans the widest stays alone, so that none falls under half the others.
CubicBasis with_spans_paired(const CubicBasis& basis) {
  const std::span<const double> breaks = basis.knots().subspan(3, basis.spans() + 1);
  const auto width = [&](size_t span) { return breaks[span + 1] - breaks[span]; };
  size_t alone = basis.spans();
  if (basis.spans() % 2 == 1) {
    alone = 0;
    for (size_t span = 0; span < basis.spans(); span += 2)
      alone = width(span) >= width(alone) ? span : alone;
  }
  std::vector<double> kept;
  for (size_t k = 0; k < breaks.size(); k += k == alone ? 1 : 2) kept.push_back(breaks[k]);
  return CubicBasis(clamped_knots(kept, 3));
}

// From knots at whole numbers to those of the real axis.
CubicBasis placed_on(const CubicBasis& unit, const CubicBasis& real) {
  std::vector<double> knots;
  for (const double knot : unit.knots())
    knots.push_back(real.knots()[static_cast<size_t>(knot) + 3]);
  return CubicBasis(std::move(knots));
}

}  // namespace

bool is_large(Spans spans) {
  constexpr double kMostDirectCells = 160.0 * 160.0;  // a fifth of a second to factor
  return static_cast<double>(spans.x) * spans.y > kMostDirectCells && !is_band(spans);
}

bool uses_multigrid(Spans spans, Method method) {
  return is_large(spans) || (method == Method::multigrid_beyond_band &&
                             std::min(spans.x, spans.y) + size_t{3} > GridCholesky::kWidestBand);
}

double CoarseLevel::weight_for(double smoothing) const {
  return smoothing * data.trace() / Penalty(basis).trace();
}

StencilMatrix CoarseLevel::matrix(double penalty_weight, double anchor_weight) const {
  StencilMatrix sum = data.written_out();
  Penalty(basis).add_to(sum, penalty_weight);
  add_outer_product(sum, anchor_row, anchor_weight);
  return sum;
}

CoarseLevels::CoarseLevels(const NormalEquations& equations, Anchor anchor)
    : anchor_(anchor), finest_(equations.matrix.grid()) {
  constexpr double kOblong = 1.42;  // halving one axis then makes the cells more nearly square
  // The error bar's matrix has 16 values a node, so it adds at most a quarter to a saved surface.
  constexpr size_t kFinePerErrorNode = 64;
  constexpr size_t kMostErrorNodes = size_t{136} * 136;  // half a second to invert
  const size_t error_nodes = std::min(finest_.size() / kFinePerErrorNode, kMostErrorNodes);
  const TensorBasis& real = equations.basis;
  const TensorBasis finest{CubicBasis::unit(real.x.spans()), CubicBasis::unit(real.y.spans())};
  std::optional<RunMatrix> data;
  for (TensorBasis fine = finest; !is_band(fine.spans());) {
    const double aspect =
        fine.x.mean_width() * real.x.mean_width() / (fine.y.mean_width() * real.y.mean_width());
    TensorBasis coarse{aspect < kOblong ? with_spans_paired(fine.x) : fine.x,
                       1 / aspect < kOblong ? with_spans_paired(fine.y) : fine.y};
    transfers_->push_back({AxisTransfer(insertion_rows(coarse.x, fine.x)),
                           AxisTransfer(insertion_rows(coarse.y, fine.y))});
    data = transfers_->back().galerkin_product(data ? *data : equations.matrix);
    if (is_band(coarse.spans()) || (levels_.empty() && coarse.size() <= error_nodes)) {
      const Combination x = insertion_rows(coarse.x, finest.x)[anchor.node / finest_.ny];
      const Combination y = insertion_rows(coarse.y, finest.y)[anchor.node % finest_.ny];
      levels_.push_back({{placed_on(coarse.x, real.x), placed_on(coarse.y, real.y)},
                         *data,
                         {x.first, y.first, x.factors, y.factors},
                         transfers_->size()});
    }
    fine = std::move(coarse);
  }
  factor_ = std::make_unique<GridCholesky>(coarsest().data.nx(), coarsest().data.ny(), 1);
}

std::vector<double> CoarseLevels::restricted(std::span<const double> rhs,
                                             const CoarseLevel& level) const {
  std::vector<double> coarse;
  for (size_t k = 0; k < level.depth; ++k)
    coarse = (*transfers_)[k].restricted(k == 0 ? rhs : coarse, finest_.threads);
  return coarse;
}

bool CoarseLevels::set_penalty(double weight) {
  // Far from the data the guess stays as the surface. With less smoothing than this, cells that the
  // rim barely touches would throw it about.
  constexpr double kLeastSmoothing = 1e-4;
  const CoarseLevel& level = coarsest();
  return factor_->factor(
      level.matrix(std::max(weight, level.weight_for(kLeastSmoothing)), anchor_.weight));
}

std::vector<double> CoarseLevels::first_guess(std::span<const double> rhs) const {
  std::vector<double> guess = restricted(rhs, coarsest());
  factor_->solve(guess);
  for (size_t k = transfers_->size(); k-- > 0;) {
    const Transfer& transfer = (*transfers_)[k];
    std::vector<double> fine =
        GridRows{transfer.x.rows().size(), transfer.y.rows().size(), finest_.threads}.zeros();
    transfer.prolong(guess, fine, finest_.threads);
    guess = std::move(fine);
  }
  return guess;
}

}  // namespace sagfit::detail
