#include "linalg/multigrid/transfer.hpp"

#include "support/numbers.hpp"
#include "support/wide_vectors.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Column = AxisTransfer::Column;
constexpr size_t kWidestColumn = AxisTransfer::kWidest;

void add_pairs(Column& own, const Column& other, size_t distance) {
  for (size_t k = 0; k < kWidestColumn; ++k) {
    for (size_t l = 0; l < kWidestColumn; ++l) {
      const auto [low, high] = std::minmax({own.first + k, other.first + l});
      const double product = own.factors[k] * other.factors[l];
      if (product != 0 && high - low < StencilRow::kReach)
        own.pairs[distance][low - own.first][high - low] += product;
    }
  }
}

using Node = StencilRow::Node;
constexpr size_t kCoarseTile = 32;  // its fine nodes fit in the first-level cache
using FineTile = std::array<Node, 2 * kCoarseTile + kWidestColumn>;

// sum[to] += pairs[to][k][from] * entries[from], for a whole line of each.
void add_mixed(Node& sum, const Column& column, size_t k, const Node& entries) {
  for (size_t to = 0; to < StencilRow::kReach; ++to) {
    const auto& factors = column.pairs[to][k];
    for (size_t n = 0; n < StencilRow::kReach; ++n) {
      sum[to][n] += (factors[0] * entries[0][n] + factors[1] * entries[1][n]) +
                    (factors[2] * entries[2][n] + factors[3] * entries[3][n]);
    }
  }
}

// Some nodes of one coarse row: coarsens along x, and then along y.
SAGFIT_WIDE_VECTORS void coarsen_tile(const RunMatrix& matrix, const Column& along_x,
                                      const std::vector<Column>& along_y,
                                      const StencilBlock& block) {
  const size_t begin = along_y[block.begin].first;
  const size_t count = along_y[block.end - 1].first + kWidestColumn - begin;
  std::array<FineTile, kWidestColumn> fine;
  for (size_t k = 0; k < kWidestColumn; ++k)
    matrix.row(along_x.first + k).read_nodes(begin, std::span(fine[k]).first(count));
  FineTile turned;
  for (size_t n = 0; n < count; ++n) {
    Node sum{};
    for (size_t k = 0; k < kWidestColumn; ++k) add_mixed(sum, along_x, k, fine[k][n]);
    for (size_t slot = 0; slot < StencilRow::kSlots; ++slot)
      turned[n][slot % 4][slot / 4] = sum[slot / 4][slot % 4];
  }
  for (size_t j = block.begin; j < block.end; ++j) {
    Node sum{};
    for (size_t k = 0; k < kWidestColumn; ++k)
      add_mixed(sum, along_y[j], k, turned[along_y[j].first - begin + k]);
    for (size_t slot = 0; slot < StencilRow::kSlots; ++slot)
      block.line(slot / 4, slot % 4)[j - block.begin] = sum[slot % 4][slot / 4];
  }
}

}  // namespace

AxisTransfer::AxisTransfer(std::vector<Combination> rows)
    : rows_(std::move(rows)), columns_(rows_.back().first + 4) {
  const auto for_each_entry = [&](auto visit) {
    for (size_t i = rows_.size(); i-- > 0;) {
      for (size_t k = 0; k < 4; ++k) {
        if (rows_[i].factors[k] != 0) visit(i, columns_[rows_[i].first + k], rows_[i].factors[k]);
      }
    }
  };
  for_each_entry([&](size_t i, Column& column, double) {
    column.first = std::min(i, rows_.size() - kWidest);
  });
  for_each_entry([](size_t i, Column& column, double factor) {
    column.factors.at(i - column.first) = factor;
  });
  for (size_t j = 0; j < columns_.size(); ++j) {
    for (size_t d = 0; d < 4 && j + d < columns_.size(); ++d)
      add_pairs(columns_[j], columns_[j + d], d);
  }
  even_ = find_stretches(columns_.size(), StencilRow::kShortestEven,
                         [&](size_t j) { return columns_[j].pairs == columns_[j - 1].pairs; });
  const auto is_halved = [&](size_t j) {
    constexpr std::array<double, kWidest> kHalved = {0.125, 0.5, 0.75, 0.5, 0.125};
    constexpr double kRounding = 1e-14;
    return std::ranges::equal(columns_[j].factors, kHalved,
                              [](double a, double b) { return std::abs(a - b) < kRounding; });
  };
  halved_ = find_stretches(columns_.size(), StencilRow::kShortestEven,
                           [&](size_t j) { return is_halved(j - 1) && is_halved(j); });
}

Stretches AxisTransfer::coarse_stretches(const Stretches& fine) const {
  const auto first_from = [&](size_t node) -> size_t {
    return std::partition_point(columns_.begin(), columns_.end(),
                                [&](const Column& column) { return column.first < node; }) -
           columns_.begin();
  };
  Stretches inside;
  for (const Stretch stretch : fine) {
    if (stretch.end >= stretch.begin + kWidest)
      inside.push_back({first_from(stretch.begin), first_from(stretch.end - kWidest + 1)});
  }
  return common_stretches(inside, even_);
}

// Between the ends, even spans are halved: (1, 4, 6, 4, 1) / 8.
void AxisTransfer::prolong(std::span<const double> coarse, std::span<double> fine) const {
  const auto one_by_one = [&](size_t begin, size_t end) {
    for (size_t i = begin; i < end; ++i)
      fine[i] = dot(rows_[i].factors, coarse.subspan(rows_[i].first));
  };
  size_t done = 0;
  for (const auto [begin, end] : halved_) {
    one_by_one(done, columns_[begin + 1].first + 2);
    double* pair = &fine[columns_[begin + 1].first + 2];
    for (size_t j = begin + 1; j + 1 < end; ++j, pair += 2) {
      pair[0] = (coarse[j - 1] + coarse[j + 1]) / 8 + 0.75 * coarse[j];
      pair[1] = (coarse[j] + coarse[j + 1]) / 2;
    }
    done = pair - fine.data();
  }
  one_by_one(done, rows_.size());
}

void AxisTransfer::restrict(std::span<const double> fine, std::span<double> coarse) const {
  const auto one_by_one = [&](size_t begin, size_t end) {
    for (size_t j = begin; j < end; ++j)
      coarse[j] = dot(columns_[j].factors, fine.subspan(columns_[j].first));
  };
  size_t done = 0;
  for (const auto [begin, end] : halved_) {
    one_by_one(done, begin);
    const double* f = &fine[columns_[begin].first];
    for (size_t j = begin; j < end; ++j, f += 2)
      coarse[j] = (f[0] + f[4]) / 8 + (f[1] + f[3]) / 2 + 0.75 * f[2];
    done = end;
  }
  one_by_one(done, columns_.size());
}

void Transfer::prolong(std::span<const double> coarse, std::span<double> fine, int threads) const {
  const GridRows grid{x.rows().size(), y.rows().size(), threads};
  const size_t length = y.columns().size();
  for_each_slice(grid.nx, grid.slices(), [&](size_t, size_t begin, size_t end) {
    std::vector<double> recent(4 * grid.ny);
    const auto slot = [&](size_t i) { return grid.row(recent, i % 4); };
    size_t next = x.rows()[begin].first;
    for (size_t i = begin; i < end; ++i) {
      const auto [first, f] = x.rows()[i];
      for (; next < first + 4; ++next) y.prolong(coarse.subspan(next * length, length), slot(next));
      const auto a = slot(first), b = slot(first + 1), c = slot(first + 2), d = slot(first + 3);
      const std::span<double> row = grid.row(fine, i);
      for (size_t j = 0; j < grid.ny; ++j)
        row[j] += f[0] * a[j] + f[1] * b[j] + f[2] * c[j] + f[3] * d[j];
    }
  });
}

void Transfer::restrict(const RowSource& fine, std::span<double> coarse, int threads) const {
  const GridRows grid{x.rows().size(), y.rows().size(), threads};
  const size_t count = x.columns().size();
  for_each_slice(count, std::min(grid.slices(), count), [&](size_t, size_t begin, size_t end) {
    std::vector<double> recent(kWidestColumn * grid.ny), mixed(grid.ny);
    const auto slot = [&](size_t i) { return grid.row(recent, i % kWidestColumn); };
    size_t next = x.columns()[begin].first;
    for (size_t i = begin; i < end; ++i) {
      const size_t first = x.columns()[i].first;
      for (; next < first + kWidestColumn; ++next) fine(next, slot(next));
      const auto f = x.columns()[i].factors;
      const auto a = slot(first), b = slot(first + 1), c = slot(first + 2), d = slot(first + 3),
                 e = slot(first + 4);
      for (size_t j = 0; j < grid.ny; ++j)
        mixed[j] = f[0] * a[j] + f[1] * b[j] + f[2] * c[j] + f[3] * d[j] + f[4] * e[j];
      y.restrict(mixed, coarse.subspan(i * y.columns().size()));
    }
  });
}

std::vector<double> Transfer::restricted(std::span<const double> fine, int threads) const {
  std::vector<double> coarse(coarse_size());
  restrict(
      [&](size_t i, std::span<double> row) {
        std::copy_n(&fine[i * row.size()], row.size(), row.begin());
      },
      coarse, threads);
  return coarse;
}

RunMatrix Transfer::galerkin_product(const RunMatrix& matrix) const {
  const std::vector<Column>& columns = y.columns();
  return {{x.columns().size(), columns.size(), matrix.grid().threads}, [&](size_t i) {
            const Column& column = x.columns()[i];
            Stretches even = matrix.row(column.first).even();
            for (size_t k = 1; k < kWidestColumn; ++k)
              even = common_stretches(even, matrix.row(column.first + k).even());
            return StencilRow(
                columns.size(), y.coarse_stretches(even), [&](const StencilBlock& block) {
                  for (size_t start = block.begin; start < block.end; start += kCoarseTile) {
                    coarsen_tile(matrix, column, columns,
                                 {block.values + (start - block.begin), block.stride, start,
                                  std::min(start + kCoarseTile, block.end)});
                  }
                });
          }};
}

}  // namespace sagfit::detail
