#include "linalg/multigrid/node_block.hpp"

#include "support/memory.hpp"

namespace sagfit::detail {

using std::size_t;

void NodeBlock::read_equation(const RunMatrix& matrix, Equation& equation) const {
  constexpr size_t kHalo = StencilRow::kHalo;
  const auto first = [&](size_t index, size_t count) {
    return std::min(index - std::min(index, kHalo), count - kSide);
  };
  const size_t i = equation.node / grid_.ny, j = equation.node % grid_.ny;
  const size_t top = first(i, grid_.nx), left = first(j, grid_.ny);
  equation.corner = static_cast<std::uint32_t>(top * grid_.ny + left);
  for (size_t a = i - std::min(i, kHalo); a <= std::min(i + kHalo, grid_.nx - 1); ++a) {
    const StencilRow& owner = matrix.row(std::min(i, a));
    const StencilRow::Run& run = owner.run_at(j);
    const double* band = owner.entries(run, a < i ? i - a : a - i, j);
    double* centre = &equation.entries[(a - top) * kSide + j - left];
    for (size_t d = 0; d <= kHalo; ++d) {
      if (j + d < grid_.ny) centre[d] = band[d * run.stride()];
      if (j >= d) *(centre - d) = band[d * run.stride() - (run.is_even ? 0 : d)];
    }
  }
}

template <class Visit>
void NodeBlock::for_each_entry(Visit visit) const {
  std::array<size_t, kSide> cursors{};
  for (size_t k = 0; k < equations_.size(); ++k) {
    const Equation& own = equations_[k];
    for (size_t a = 0; own.corner + a * grid_.ny <= own.node; ++a) {
      const size_t start = own.corner + a * grid_.ny;
      size_t& cursor = cursors[a];
      while (cursor > 0 && equations_[cursor - 1].node >= start) --cursor;
      while (cursor < k && equations_[cursor].node < start) ++cursor;
      for (size_t other = cursor; other <= k && equations_[other].node < start + kSide; ++other) {
        const double entry = own.entries[a * kSide + equations_[other].node - start];
        if (entry == 0) continue;
        const auto [column, row] = std::minmax(places_[k], places_[other]);
        visit(row, column, other == k ? (1 + kPreconditionerRidge) * entry : entry);
      }
    }
  }
}

NodeBlock::NodeBlock(const RunMatrix& matrix, std::span<const std::uint32_t> nodes)
    : grid_(matrix.grid()),
      equations_(large_vector<Equation>(nodes.size())),
      places_(nodes.size()) {
  std::iota(places_.begin(), places_.end(), 0);
  std::ranges::sort(places_, {}, [&](std::int64_t place) { return nodes[place]; });
  for (size_t k = 0; k < nodes.size(); ++k) {
    equations_[k].node = nodes[places_[k]];
    read_equation(matrix, equations_[k]);
  }
  for_each_entry([&](size_t row, size_t column, double) {
    half_width_ = std::max(half_width_, row - column);
  });
}

bool NodeBlock::factor_as_band() {
  BandCholesky& band = band_.emplace(equations_.size(), half_width_);
  for_each_entry([&](size_t row, size_t column, double entry) { band.at(row, column) = entry; });
  return band.factor();
}

LowerTriangle NodeBlock::lower_triangle() const {
  const auto size = std::ssize(equations_);
  // Filling by rows and then turning the storage leaves each column's rows ascending.
  Eigen::SparseMatrix<double, Eigen::RowMajor, std::int64_t> by_rows(size, size);
  std::int64_t* const starts = by_rows.outerIndexPtr();
  for_each_entry([&](std::int64_t row, std::int64_t, double) { ++starts[row + 1]; });
  std::partial_sum(starts, starts + size + 1, starts);
  by_rows.resizeNonZeros(starts[size]);
  std::vector<std::int64_t> ends(starts, starts + size);
  for_each_entry([&](std::int64_t row, std::int64_t column, double entry) {
    by_rows.innerIndexPtr()[ends[row]] = column;
    by_rows.valuePtr()[ends[row]++] = entry;
  });
  return by_rows;
}

bool NodeBlock::factor_as_sparse() {
  sparse_ = std::make_unique<SupernodalCholesky>();
  std::iota(places_.begin(), places_.end(), 0);
  places_ = sparse_->minimum_degree_places(lower_triangle());
  return sparse_->factor(lower_triangle(), 1);
}

void NodeBlock::correct(std::span<const double> rhs, std::span<double> x) const {
  constexpr size_t kEquationsPerThread = 2000;  // a twentieth of a millisecond
  std::vector<double> change(equations_.size());
  for_each_slice(change.size(), slice_count(change.size(), kEquationsPerThread, grid_.threads),
                 [&](size_t, size_t begin, size_t end) {
                   for (size_t k = begin; k < end; ++k) {
                     const Equation& own = equations_[k];
                     std::array<double, kSide> sums{};
                     for (size_t a = 0; a < kSide; ++a) {
                       for (size_t b = 0; b < kSide; ++b)
                         sums[b] += own.entries[a * kSide + b] * x[own.corner + a * grid_.ny + b];
                     }
                     change[places_[k]] = rhs[own.node] - std::reduce(sums.begin(), sums.end());
                   }
                 });
  band_ ? band_->solve_lower(change) : sparse_->solve_lower(change);
  band_ ? band_->solve_upper(change) : sparse_->solve_upper(change);
  for (size_t k = 0; k < change.size(); ++k) x[equations_[k].node] += change[places_[k]];
}

}  // namespace sagfit::detail
