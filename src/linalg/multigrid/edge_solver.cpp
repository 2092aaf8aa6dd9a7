#include "linalg/multigrid/edge_solver.hpp"

#include <bit>

#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Octaves = std::vector<std::int16_t>;

Octaves diagonal_octaves(const RunMatrix& matrix) {
  constexpr int kMantissaBits = 52;
  const GridRows& grid = matrix.grid();
  Octaves octaves = large_vector<std::int16_t>(grid.size());
  for_each_slice(grid.nx, grid.slices(), [&](size_t, size_t begin, size_t end) {
    std::vector<double> diagonal(grid.ny);
    for (size_t i = begin; i < end; ++i) {
      matrix.row(i).read_diagonal(diagonal);
      std::ranges::transform(diagonal, &octaves[i * grid.ny], [](double value) {
        return static_cast<std::int16_t>(std::bit_cast<std::uint64_t>(value) >> kMantissaBits);
      });
    }
  });
  return octaves;
}

// The largest value within `reach` nodes along each axis.
Octaves largest_nearby(const Octaves& values, const GridRows& grid, size_t reach) {
  Octaves result = large_vector<std::int16_t>(grid.size());
  const auto raise = [](std::span<std::int16_t> target, const std::int16_t* source) {
    for (size_t j = 0; j < target.size(); ++j) target[j] = std::max(target[j], source[j]);
  };
  grid.for_each([&](size_t i) {
    Octaves padded(grid.ny + 2 * reach);
    for (size_t other = i - std::min(i, reach); other <= std::min(i + reach, grid.nx - 1); ++other)
      raise({&padded[reach], grid.ny}, &values[other * grid.ny]);
    for (size_t shift = 0; shift <= 2 * reach; ++shift) raise(grid.row(result, i), &padded[shift]);
  });
  return result;
}

// The B-splines at a clamped end are as hard for sweeps, where data reach them.
void mark_borders(const Octaves& octaves, const GridRows& grid, Octaves& is_near) {
  constexpr size_t kClamped = 3;     // nodes at each end
  constexpr size_t kInside = 5;      // far enough in for the diagonal to tell data from none
  constexpr size_t kSmall = 100000;  // nodes, up to which the whole border costs nothing
  std::vector<double> some;
  for (size_t node = 0; node < grid.size(); node += grid.ny / kInside + 1)
    some.push_back(octaves[node]);
  const auto quartile = some.begin() + 3 * std::ssize(some) / 4;
  std::nth_element(some.begin(), quartile, some.end());
  const auto mark = [&](size_t outermost, std::ptrdiff_t inward) {
    if (grid.size() > kSmall && octaves[outermost + kInside * inward] + 1 < *quartile) return;
    for (size_t k = 0; k < kClamped; ++k) is_near[outermost + k * inward] = 1;
  };
  const auto row = static_cast<std::ptrdiff_t>(grid.ny);
  for (size_t i = 0; i < grid.nx; ++i) {
    mark(i * grid.ny, 1);
    mark((i + 1) * grid.ny - 1, -1);
  }
  for (size_t j = 0; j < grid.ny; ++j) {
    mark(j, row);
    mark((grid.nx - 1) * grid.ny + j, -row);
  }
}

std::vector<std::uint32_t> edge_nodes(const RunMatrix& matrix) {
  constexpr size_t kShortestSide = 12;  // holds a stencil and both borders
  constexpr int kJump = 5;              // octaves: sweeps cope with a diagonal that varies less
  constexpr size_t kReach = 2, kMargin = 1;  // wider bands converge no faster
  const GridRows& grid = matrix.grid();
  if (std::min(grid.nx, grid.ny) < kShortestSide) return {};
  const Octaves octaves = diagonal_octaves(matrix);
  Octaves is_weak = largest_nearby(octaves, grid, kReach);
  std::ranges::transform(octaves, is_weak, is_weak.begin(),
                         [](int own, int largest) { return own + kJump <= largest ? 1 : 0; });
  Octaves is_near = largest_nearby(is_weak, grid, kMargin);
  mark_borders(octaves, grid, is_near);
  std::vector<std::uint32_t> nodes;
  for (auto at = is_near.begin(); (at = std::find(at, is_near.end(), 1)) != is_near.end(); ++at)
    nodes.push_back(static_cast<std::uint32_t>(at - is_near.begin()));
  return nodes;
}

}  // namespace

void EdgeSolver::read_equations(const RunMatrix& matrix, std::span<const std::uint32_t> nodes) {
  const auto first = [](size_t index, size_t count) {
    return std::min(index - std::min(index, StencilRow::kHalo), count - kSide);
  };
  equations_ = large_vector<Equation>(nodes.size());
  for (size_t k = 0; k < nodes.size(); ++k) {
    const size_t i = nodes[k] / grid_.ny, j = nodes[k] % grid_.ny;
    const size_t top = first(i, grid_.nx), left = first(j, grid_.ny);
    Equation& equation = equations_[k];
    equation.node = nodes[k];
    equation.corner = static_cast<std::uint32_t>(top * grid_.ny + left);
    for_each_coupled(grid_.nx, grid_.ny, i, j, [&](size_t a, size_t b) {
      equation.entries[(a - top) * kSide + b - left] = matrix.between(i, j, a, b);
    });
  }
}

LowerTriangle EdgeSolver::lower_triangle() const {
  const auto size = std::ssize(equations_);
  const auto for_each_entry = [&](auto visit) {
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
  };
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

bool EdgeSolver::set_up(const RunMatrix& matrix) {
  // Sparse samples put edges everywhere. Beyond this, sweeps are left to do what they can.
  constexpr size_t kAlwaysSolved = 50000, kLargestPart = 4;
  grid_ = matrix.grid();
  const std::vector<std::uint32_t> nodes = edge_nodes(matrix);
  if (nodes.empty() || nodes.size() > std::max(kAlwaysSolved, grid_.size() / kLargestPart))
    return true;
  read_equations(matrix, nodes);
  places_.resize(nodes.size());
  std::iota(places_.begin(), places_.end(), 0);
  places_ = factor_.minimum_degree_places(lower_triangle());
  return factor_.factor(lower_triangle(), 1);
}

void EdgeSolver::correct(std::span<const double> rhs, std::span<double> x) const {
  if (equations_.empty()) return;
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
  factor_.solve_lower(change);
  factor_.solve_upper(change);
  for (size_t k = 0; k < change.size(); ++k) x[equations_[k].node] += change[places_[k]];
}

}  // namespace sagfit::detail
