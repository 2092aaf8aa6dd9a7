#include "linalg/stencil/run_matrix.hpp"

#include "linalg/stencil/stencil_kernels.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

std::vector<StencilRow> make_rows(GridRows grid, const std::function<StencilRow(size_t)>& make) {
  std::vector<StencilRow> rows(grid.nx);
  grid.for_each([&](size_t i) { rows[i] = make(i); });
  return rows;
}

}  // namespace

RunMatrix::RunMatrix(std::vector<StencilRow> rows, int threads)
    : grid_{rows.size(), rows[0].length(), threads},
      rows_(std::move(rows)),
      even_stencils_(rows_.size()) {
  constexpr size_t kHalo = StencilRow::kHalo;
  for (size_t i = kHalo; i + kHalo < nx(); ++i) {
    Stretches common = rows_[i].even();
    for (size_t di = 1; di <= kHalo; ++di) common = common_stretches(common, rows_[i - di].even());
    for (const Stretch stretch : common) {
      if (stretch.end >= stretch.begin + StencilRow::kShortestEven)
        even_stencils_[i].push_back({stretch.begin + kHalo, stretch.end});
    }
  }
}

RunMatrix::RunMatrix(GridRows grid, const std::function<StencilRow(size_t)>& make_row)
    : RunMatrix(make_rows(grid, make_row), grid.threads) {}

RunMatrix::RunMatrix(const StencilMatrix& matrix, int threads)
    : RunMatrix({matrix.nx(), matrix.ny(), threads}, [&](size_t i) {
        return StencilRow({&matrix.at(i, 0, 0, 0), StencilRow::kSlots * matrix.ny()});
      }) {}

double RunMatrix::between(size_t i, size_t j, size_t a, size_t b) const {
  const size_t low_i = std::min(i, a), low_j = std::min(j, b);
  return rows_[low_i].at(i + a - 2 * low_i, low_j, j + b - 2 * low_j);
}

StencilMatrix RunMatrix::written_out() const {
  StencilMatrix matrix(nx(), ny());
  grid_.for_each([&](size_t i) { rows_[i].add_to({&matrix.at(i, 0, 0, 0), ny(), 0, ny()}); });
  return matrix;
}

std::vector<double> RunMatrix::diagonal() const {
  std::vector<double> values = grid_.zeros();
  grid_.for_each([&](size_t i) { rows_[i].read_diagonal(grid_.row(values, i)); });
  return values;
}

double RunMatrix::trace() const {
  return grid_.sum([&](size_t i) {
    double sum = 0;
    for (const StencilRow::Run& run : rows_[i].runs()) {
      const double* first = rows_[i].entries(run, 0, run.begin);
      const size_t count = run.end - run.begin;
      sum += run.is_even ? static_cast<double>(count) * *first : std::reduce(first, first + count);
    }
    return sum;
  });
}

void RunMatrix::add_row_product(size_t i, std::span<const double> x, double factor,
                                std::span<double> row) const {
  add_stencil_product(rows_, i, even_stencils_[i], factor, x.data(), row.data());
}

void RunMatrix::add_product(std::span<const double> x, double factor, std::span<double> y) const {
  grid_.for_each([&](size_t i) { add_row_product(i, x, factor, grid_.row(y, i)); });
}

std::vector<double> RunMatrix::multiply(std::span<const double> x) const {
  std::vector<double> y = grid_.zeros();
  add_product(x, 1, y);
  return y;
}

}  // namespace sagfit::detail
