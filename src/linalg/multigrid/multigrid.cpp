#include "linalg/multigrid/multigrid.hpp"

#include <atomic>

#include "linalg/stencil/stencil_kernels.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

void read_residual(const RunMatrix& matrix, std::span<const double> rhs, std::span<const double> x,
                   size_t i, std::span<double> row) {
  std::ranges::copy(matrix.grid().row(rhs, i), row.begin());
  matrix.add_row_product(i, x, -1, row);
}

// Alternate strips of rows do not touch, so the even ones are swept at once, and then the odd ones.
// The forward sweep starts from zero, and clears each row of x just before it is first read. The
// backward sweep takes the nodes in exactly the opposite order.
void sweep(const RunMatrix& matrix, bool is_backward, std::span<const double> rhs,
           std::span<double> x) {
  constexpr size_t kStripRows = 32;  // of which only six are read twice
  const GridRows& grid = matrix.grid();
  const size_t pairs = (grid.nx + 2 * kStripRows - 1) / (2 * kStripRows);
  // A product reads a little beyond the ends of its rows.
  const size_t ends = is_backward ? 0 : std::min(StencilRow::kHalo + StencilRow::kPadding, grid.ny);
  for (size_t i = 0; i < grid.nx; ++i) {
    std::ranges::fill(grid.row(x, i).first(ends), 0.0);
    std::ranges::fill(grid.row(x, i).last(ends), 0.0);
  }
  for (const bool is_odd : {is_backward, !is_backward}) {
    for_each_slice(pairs, std::min(grid.slices(), pairs), [&](size_t, size_t begin, size_t end) {
      std::vector<double> residual(grid.ny);
      for (size_t pair = begin; pair < end; ++pair) {
        const size_t first = (2 * pair + (is_odd ? 1 : 0)) * kStripRows;
        constexpr size_t kHalo = StencilRow::kHalo;
        size_t cleared = is_odd ? first + kHalo : first - std::min(first, kHalo);
        const bool is_last = first + kStripRows >= grid.nx;
        const size_t last = is_odd && !is_last ? first + kStripRows - kHalo : grid.nx;
        for (size_t n = 0; n < kStripRows; ++n) {
          const size_t i = first + (is_backward ? kStripRows - 1 - n : n);
          if (i >= grid.nx) continue;
          for (; !is_backward && cleared < std::min(i + kHalo + 1, last); ++cleared)
            std::ranges::fill(grid.row(x, cleared), 0.0);
          read_residual(matrix, rhs, x, i, residual);
          relax_row(matrix.row(i), is_backward, residual.data(), &x[i * grid.ny]);
        }
      }
    });
  }
}

}  // namespace

Multigrid::Multigrid(std::shared_ptr<const Transfers> transfers, int threads)
    : transfers_(std::move(transfers)),
      coarsest_(transfers_->back().x.columns().size(), transfers_->back().y.columns().size(),
                threads),
      threads_(threads) {}

bool Multigrid::set_up(std::shared_ptr<const RunMatrix> matrix) {
  matrices_ = {std::move(matrix)};
  edges_ = std::vector<EdgeSolver>(transfers_->size());
  std::atomic<bool> is_definite = true;
  const auto set_up_edges = [&](size_t level, const RunMatrix& of_level) {
    if (!edges_[level].set_up(of_level)) is_definite = false;
  };
  const RunMatrix& finest = *matrices_.front();
  const auto coarsen = [&] {
    for (const Transfer& transfer : *transfers_)
      matrices_.push_back(
          std::make_shared<RunMatrix>(transfer.galerkin_product(*matrices_.back())));
    for_each_task(edges_.size() - 1, threads_,
                  [&](size_t k) { set_up_edges(k + 1, *matrices_[k + 1]); });
  };
  run_together(threads_, {coarsen, [&] { set_up_edges(0, finest); }});
  StencilMatrix coarsest = matrices_.back()->written_out();
  for (size_t node = 0; node < coarsest.size(); ++node)
    coarsest.diagonal(node) *= 1 + kPreconditionerRidge;
  return is_definite && coarsest_.factor(coarsest);
}

Multigrid::Workspace Multigrid::workspace() const {
  Workspace work;
  for (size_t level = 1; level < matrices_.size(); ++level) {
    work.rhs.push_back(matrices_[level]->grid().zeros());
    work.x.push_back(matrices_[level]->grid().zeros());
  }
  return work;
}

void Multigrid::cycle(std::span<const double> rhs, std::span<double> x, Workspace& work,
                      size_t level) const {
  if (level == transfers_->size()) {
    std::ranges::copy(rhs, x.begin());
    coarsest_.solve(x);
    return;
  }
  const RunMatrix& matrix = *matrices_[level];
  const Transfer& transfer = (*transfers_)[level];
  sweep(matrix, false, rhs, x);
  edges_[level].correct(false, rhs, x);
  transfer.restrict([&](size_t i, std::span<double> row) { read_residual(matrix, rhs, x, i, row); },
                    work.rhs[level], threads_);
  cycle(work.rhs[level], work.x[level], work, level + 1);
  transfer.prolong(work.x[level], x, threads_);
  edges_[level].correct(true, rhs, x);
  sweep(matrix, true, rhs, x);
}

}  // namespace sagfit::detail
