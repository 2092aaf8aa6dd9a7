#include "linalg/multigrid/edge_solver.hpp"

#include <bit>
#include <utility>

#include "support/memory.hpp"
#include "support/wide_vectors.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Octaves = std::vector<std::int16_t>;
using Nodes = std::vector<std::uint32_t>;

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

SAGFIT_WIDE_VECTORS void raise_to(std::span<std::int16_t> target,
                                  const std::int16_t* __restrict source) {
  for (size_t j = 0; j < target.size(); ++j) target[j] = std::max(target[j], source[j]);
}

// The largest value within `reach` nodes along each axis.
Octaves largest_nearby(const Octaves& values, const GridRows& grid, size_t reach) {
  Octaves result = large_vector<std::int16_t>(grid.size());
  grid.for_each([&](size_t i) {
    Octaves padded(grid.ny + 2 * reach);
    for (size_t other = i - std::min(i, reach); other <= std::min(i + reach, grid.nx - 1); ++other)
      raise_to({&padded[reach], grid.ny}, &values[other * grid.ny]);
    for (size_t shift = 0; shift <= 2 * reach; ++shift)
      raise_to(grid.row(result, i), &padded[shift]);
  });
  return result;
}

constexpr std::ptrdiff_t kClamped = 3;  // nodes at each end
constexpr std::ptrdiff_t kInside = 5;   // far enough in for the diagonal to tell data from none

// Calls visit(side, node, step inwards).
template <class Visit>
void for_each_border_node(const GridRows& grid, Visit visit) {
  const auto row = static_cast<std::ptrdiff_t>(grid.ny);
  for (size_t i = 0; i < grid.nx; ++i) {
    visit(0, i * grid.ny, 1);
    visit(1, (i + 1) * grid.ny - 1, -1);
  }
  for (size_t j = 0; j < grid.ny; ++j) {
    visit(2, j, row);
    visit(3, (grid.nx - 1) * grid.ny + j, -row);
  }
}

// The B-splines at a clamped end are as hard for sweeps, where data reach them.
std::array<Nodes, 4> border_nodes(const Octaves& octaves, const GridRows& grid) {
  constexpr size_t kSmall = 100000;  // nodes, up to which the whole border costs nothing
  std::vector<double> some;
  for (size_t node = 0; node < grid.size(); node += grid.ny / kInside + 1)
    some.push_back(octaves[node]);
  const auto quartile = some.begin() + 3 * std::ssize(some) / 4;
  std::nth_element(some.begin(), quartile, some.end());
  std::array<Nodes, 4> sides;
  for_each_border_node(grid, [&](size_t side, size_t outermost, std::ptrdiff_t inward) {
    if (grid.size() > kSmall && octaves[outermost + kInside * inward] + 1 < *quartile) return;
    for (std::ptrdiff_t k = 0; k < kClamped; ++k) sides[side].push_back(outermost + k * inward);
  });
  return sides;
}

// Breadth first, as in Cuthill and McKee's order, which gives a thin ring a narrow band.
Nodes take_marked(Octaves& is_marked, const GridRows& grid) {
  Nodes nodes;
  const auto take = [&](size_t node) {
    if (std::exchange(is_marked[node], 0) != 0) nodes.push_back(static_cast<std::uint32_t>(node));
  };
  size_t next = 0;
  for (auto at = is_marked.begin(); (at = std::find(at, is_marked.end(), 1)) != is_marked.end();) {
    for (take(at - is_marked.begin()); next < nodes.size(); ++next) {
      for_each_coupled(grid.nx, grid.ny, nodes[next] / grid.ny, nodes[next] % grid.ny,
                       [&](size_t a, size_t b) { take(a * grid.ny + b); });
    }
  }
  return nodes;
}

Nodes nodes_near_jumps(const Octaves& octaves, const GridRows& grid) {
  constexpr int kJump = 5;  // octaves: sweeps cope with a diagonal that varies less
  constexpr size_t kReach = 2, kMargin = 1;  // wider bands converge no faster
  Octaves is_weak = largest_nearby(octaves, grid, kReach);
  std::ranges::transform(octaves, is_weak, is_weak.begin(),
                         [](int own, int largest) { return own + kJump <= largest ? 1 : 0; });
  Octaves is_near = largest_nearby(is_weak, grid, kMargin);
  // The functions at a clamped end must move together.
  for_each_border_node(grid, [&](size_t, size_t outermost, std::ptrdiff_t inward) {
    std::int16_t* line = &is_near[outermost];
    for (std::ptrdiff_t k = kInside; k > 0; --k) line[(k - 1) * inward] |= line[k * inward];
    for (std::ptrdiff_t k = 1; k < kClamped; ++k) line[k * inward] |= line[0];
  });
  return take_marked(is_near, grid);
}

}  // namespace

bool EdgeSolver::set_up(const RunMatrix& matrix) {
  constexpr size_t kShortestSide = 12;  // holds a stencil and both borders
  // Sparse samples put edges everywhere. Beyond this, sweeps are left to do what they can.
  constexpr size_t kAlwaysSolved = 50000, kLargestPart = 4;
  constexpr size_t kWidestBand = 160;  // a ring has 50 to 120; a network of edges needs dissection
  const GridRows& grid = matrix.grid();
  if (std::min(grid.nx, grid.ny) < kShortestSide) return true;
  const Octaves octaves = diagonal_octaves(matrix);
  const Nodes jumps = nodes_near_jumps(octaves, grid);
  if (jumps.size() > std::max(kAlwaysSolved, grid.size() / kLargestPart)) return true;
  for (const Nodes& side : border_nodes(octaves, grid)) {
    if (!side.empty()) blocks_.emplace_back(matrix, side);
  }
  if (!jumps.empty()) blocks_.emplace_back(matrix, jumps);
  return std::ranges::all_of(blocks_, [](NodeBlock& block) {
    return block.half_width() <= kWidestBand ? block.factor_as_band() : block.factor_as_sparse();
  });
}

void EdgeSolver::correct(bool is_backward, std::span<const double> rhs, std::span<double> x) const {
  for (size_t k = 0; k < blocks_.size(); ++k)
    blocks_[is_backward ? blocks_.size() - 1 - k : k].correct(rhs, x);
}

}  // namespace sagfit::detail
