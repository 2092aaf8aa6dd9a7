#include "fit/assembly/normal_equations.hpp"

#include <algorithm>

#include "fit/assembly/line_assembly.hpp"
#include "fit/assembly/pixel_assembly.hpp"
#include "fit/samples/pixel_map.hpp"
#include "support/parallel.hpp"
#include "support/wide_vectors.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The pairs (a, a + d) of the four functions on a span.
struct Pair {
  size_t a, d;
};
constexpr size_t kPairCount = 10;
constexpr std::array<Pair, kPairCount> kPairs = {
    {{0, 0}, {0, 1}, {0, 2}, {0, 3}, {1, 0}, {1, 1}, {1, 2}, {2, 0}, {2, 1}, {3, 0}}};
using PairTable = std::array<std::array<double, kPairCount>, 7>;  // [k][pair]

// A span's functions on one cell, in the polynomials whose moments are kept.
struct CellPolynomials {
  size_t span;
  std::array<Four, 4> value;                   // [function][k], degree 3
  std::array<std::array<double, 3>, 4> slope;  // degree 2
  PairTable value_pairs, slope_pairs;          // degree 6

  CellPolynomials(const CubicBasis& basis, size_t cell, size_t cells)
      : span(cell * basis.spans() / cells), value(), slope(), value_pairs(), slope_pairs() {
    const double width = (basis.high() - basis.low()) / static_cast<double>(cells);
    // Rounding moves knots that are far from the origin slightly off the cells' edges.
    const CubicPiece& piece = basis.piece(span);
    const double from =
        (static_cast<double>(cell) * width - (piece.origin - basis.low())) * piece.inverse_width;
    const auto bezier = basis.bezier(span, from, from + width * piece.inverse_width);
    std::array<Four, 4> raised{};  // the slopes in degree 3: times (1 - u) + u
    for (size_t f = 0; f < 4; ++f) {
      const Four& b = bezier[f];
      value[f] = {b[0], 3 * b[1], 3 * b[2], b[3]};
      slope[f] = {3 * (b[1] - b[0]) / width, 6 * (b[2] - b[1]) / width, 3 * (b[3] - b[2]) / width};
      raised[f] = {slope[f][0], slope[f][0] + slope[f][1], slope[f][1] + slope[f][2], slope[f][2]};
    }
    for (size_t p = 0; p < kPairCount; ++p) {
      const auto [a, d] = kPairs[p];
      for (size_t k = 0; k < 4; ++k) {
        for (size_t l = 0; l < 4; ++l) {
          value_pairs[k + l][p] += value[a][k] * value[a + d][l];
          slope_pairs[k + l][p] += raised[a][k] * raised[a + d][l];
        }
      }
    }
  }
};

std::vector<CellPolynomials> tabulate(const CubicBasis& basis, size_t cells) {
  std::vector<CellPolynomials> table;
  table.reserve(cells);
  for (size_t cell = 0; cell < cells; ++cell) table.emplace_back(basis, cell, cells);
  return table;
}

// One column of cells with y summed out: what is left depends on x through the moments alone.
class ColumnSums {
 public:
  explicit ColumnSums(size_t ny) : ny_(ny), products_(kProductRows * 4 * ny), rhs_(7 * ny) {}

  bool sum(const Moments& moments, size_t column, const std::vector<CellPolynomials>& along_y) {
    std::fill(products_.begin(), products_.end(), 0.0);
    std::fill(rhs_.begin(), rhs_.end(), 0.0);
    bool any = false;
    for (size_t j = 0; j < along_y.size(); ++j) {
      const size_t index = column * along_y.size() + j;
      const double* cell = moments.cell(index);
      const double* for_y = moments.products_for_y(index);
      const auto is_zero = [](double moment) { return moment == 0; };
      if (std::all_of(cell, cell + kProductCount, is_zero) &&
          std::all_of(for_y, for_y + kProductCount, is_zero)) {
        continue;
      }
      any = true;
      const CellPolynomials& y = along_y[j];
      add_products(cell + kProducts, y.value_pairs, y.span, 0);
      add_products(for_y, y.slope_pairs, y.span, 7);
      for (size_t b = 0; b < 4; ++b) {
        double* rhs = &rhs_[y.span + b];
        for (size_t k = 0; k < 3; ++k)
          rhs[k * ny_] += dot(y.value[b], {cell + kSlopeSumsX + 4 * k, 4});
        for (size_t k = 0; k < 4; ++k) {
          rhs[(3 + k) * ny_] += dot(y.slope[b], {cell + kSlopeSumsY + 3 * k, 3});
        }
      }
    }
    return any;
  }

  // Adds to the rows of coefficient x.span + a.
  void add_to(StencilMatrix& matrix, std::span<double> rhs, const CellPolynomials& x,
              size_t a) const {
    const size_t length = 4 * ny_;
    for (size_t p = 0; p < kPairCount; ++p) {
      if (kPairs[p].a != a) continue;
      double* __restrict target = &matrix.at(x.span + a, kPairs[p].d, 0, 0);
      const double* source = products_.data();
      for (size_t n = 0; n < length; ++n) {
        double sum = 0;
        for (size_t k = 0; k < 7; ++k) {
          sum += x.slope_pairs[k][p] * source[k * length + n] +
                 x.value_pairs[k][p] * source[(7 + k) * length + n];
        }
        target[n] += sum;
      }
    }
    const auto target = rhs.subspan((x.span + a) * ny_);
    for (size_t k = 0; k < 7; ++k) {
      add_scaled(target, k < 3 ? x.slope[a][k] : x.value[a][k - 3], {&rhs_[k * ny_], ny_});
    }
  }

 private:
  static constexpr size_t kProductRows = 14;  // seven for each slope

  void add_products(const double* moments, const PairTable& pairs, size_t span, size_t first_row) {
    for (size_t k = 0; k < 7; ++k) {
      std::array<double, kPairCount> sums{};
      for (size_t l = 0; l < 7; ++l) {
        for (size_t p = 0; p < kPairCount; ++p) sums[p] += moments[7 * k + l] * pairs[l][p];
      }
      double* row = &products_[(first_row + k) * 4 * ny_ + span];
      for (size_t p = 0; p < kPairCount; ++p) row[kPairs[p].d * ny_ + kPairs[p].a] += sums[p];
    }
  }

  size_t ny_;
  std::vector<double> products_, rhs_;
};

// To the whole of row i.
void add_outer_product(size_t i, const StencilBlock& block, const BasisRow& row, double weight) {
  for (size_t a = i - row.i, da = 0; a + da < 4; ++da) {
    const double along_x = weight * row.along_x[a] * row.along_x[a + da];
    for (const auto [b, db] : kPairs)
      block.line(da, db)[row.j + b] += along_x * row.along_y[b] * row.along_y[b + db];
  }
}

// The mean of a cubic over a width is its value at the centre, plus the width squared over 24 times
// its second derivative. That is exact within a span, and good to the fourth power across a knot.
Four mean_over(double width, const CubicPiece& piece, double at, size_t derivative) {
  Four mean = derivative == 0 ? piece.at<0>(at) : piece.at<1>(at);
  if (width > 0) add_scaled(mean, width * width / 24, piece.at(at, derivative + 2));
  return mean;
}

// Calls visit(row, slope, weight) for each slope, which is that of a point or of a lenslet, or for
// each height.
template <class Visit>
void for_each_row(const TensorBasis& basis, const SampleSet& samples, Visit visit) {
  Sample s{};
  for (size_t n = 0; n < samples.size(); ++n) {
    if (!samples.read(n, s)) continue;
    const size_t i = basis.x.span_of(s.x), j = basis.y.span_of(s.y);
    const auto row = [&](size_t order_x, size_t order_y) {
      return BasisRow{i, j, mean_over(samples.lenslet, basis.x.piece(i), s.x, order_x),
                      mean_over(samples.lenslet, basis.y.piece(j), s.y, order_y)};
    };
    if (samples.holds_heights()) {
      BasisRow of_height = row(0, 0);
      for (double& value : of_height.along_x) value *= samples.height_scale;
      visit(of_height, s.sx, s.wx);
      continue;
    }
    visit(row(1, 0), s.sx, s.wx);
    visit(row(0, 1), s.sy, s.wy);
  }
}

NormalEquations assemble_by_rows(const SampleSet& samples, Spans spans) {
  const TensorBasis basis = uniform_basis(samples.domain, spans);
  StencilMatrix matrix(basis.x.size(), basis.y.size());
  for_each_row(basis, samples, [&](const BasisRow& row, double, double weight) {
    detail::add_outer_product(matrix, row, weight);
  });
  SampleTotals totals = checked_totals(samples.slopes, samples.domain);
  if (samples.holds_heights()) --totals.equations;
  return {basis,
          RunMatrix(matrix, samples.threads),
          right_hand_side(basis, samples),
          totals,
          {},
          samples.holds_heights()};
}

}  // namespace

TensorBasis uniform_basis(const Domain& domain, Spans spans) {
  return {CubicBasis::uniform(domain.x_min, domain.x_max, spans.x),
          CubicBasis::uniform(domain.y_min, domain.y_max, spans.y)};
}

NormalEquations assemble(const Moments& moments, Spans spans, int threads) {
  const TensorBasis basis = uniform_basis(moments.grid.domain, spans);
  StencilMatrix matrix(basis.x.size(), basis.y.size());
  std::vector<double> rhs(basis.size());
  const auto along_x = tabulate(basis.x, moments.grid.nx);
  const auto along_y = tabulate(basis.y, moments.grid.ny);
  // Each thread owns rows of the matrix, and repeats the columns of cells that it shares.
  constexpr size_t kCellsPerThread = 1000;  // about half a millisecond
  constexpr size_t kRowsPerThread = 16;     // of which three are then repeated
  const size_t slices = std::min(slice_count(moments.grid.size(), kCellsPerThread, threads),
                                 1 + basis.x.size() / kRowsPerThread);
  for_each_slice(basis.x.size(), slices, [&](size_t, size_t begin, size_t end) {
    ColumnSums sums(basis.y.size());
    for (size_t column = 0; column < along_x.size(); ++column) {
      const CellPolynomials& x = along_x[column];
      if (x.span + 3 < begin || x.span >= end || !sums.sum(moments, column, along_y)) continue;
      for (size_t i = std::max(begin, x.span); i < std::min(end, x.span + 4); ++i) {
        sums.add_to(matrix, rhs, x, i - x.span);
      }
    }
  });
  return {basis, RunMatrix(matrix, threads), std::move(rhs), moments.totals};
}

NormalEquations assemble(const SampleSet& samples, Spans spans) {
  // A cell's moments cost as much as this many samples do line by line, and far more memory.
  constexpr size_t kSamplesPerMoments = 20;
  constexpr size_t kFewCells = 128 * 128;  // their moments take 10 MB
  if (samples.lenslet > 0 || samples.holds_heights()) return assemble_by_rows(samples, spans);
  if (samples.grid != nullptr && samples.grid->is_at_knots && spans == samples.grid->spans())
    return assemble_by_pixels(samples);
  const size_t cells = static_cast<size_t>(spans.x) * spans.y;
  if (cells > kFewCells && samples.size() < kSamplesPerMoments * cells)
    return assemble_by_lines(samples, spans);
  Moments moments({samples.domain, static_cast<size_t>(spans.x), static_cast<size_t>(spans.y)});
  moments.add(samples.slopes, samples.threads);
  return assemble(moments, spans, samples.threads);
}

SAGFIT_WIDE_VECTORS void add_right_hand_side(const TensorBasis& basis, const SampleSet& samples,
                                             std::span<double> rhs) {
  for_each_row(basis, samples, [&](const BasisRow& row, double slope, double weight) {
    basis.add_row(row, weight * slope, rhs);
  });
}

std::vector<double> right_hand_side(const TensorBasis& basis, const SampleSet& samples) {
  const size_t count = samples.size();
  std::vector<std::vector<double>> parts(
      slice_count(count, std::max(kSamplesPerThread, basis.size()), samples.threads));
  for_each_slice(count, parts.size(), [&](size_t slice, size_t begin, size_t end) {
    const auto own = [&](std::span<const double> all) {
      return all.empty() ? all : all.subspan(begin, end - begin);
    };
    const Slopes& s = samples.slopes;
    parts[slice] = large_vector<double>(basis.size());
    add_right_hand_side(
        basis, samples.with({own(s.x), own(s.y), own(s.dzdx), own(s.dzdy), own(s.wx), own(s.wy)}),
        parts[slice]);
  });
  for (size_t k = 1; k < parts.size(); ++k) add_scaled(parts[0], 1, parts[k]);
  return std::move(parts[0]);
}

NormalEquations with_placeholder_rows(NormalEquations equations, std::optional<Axis> free_axis) {
  if (!free_axis) return equations;
  const TensorBasis& basis = equations.basis;
  const Domain box = basis.domain();
  const Vec2 centre = box.centre();
  equations.placeholder_rows =
      free_axis == Axis::x
          ? std::vector{basis.row<1, 0>(box.x_min, centre.y), basis.row<1, 0>(box.x_max, centre.y)}
          : std::vector{basis.row<0, 1>(centre.x, box.y_min), basis.row<0, 1>(centre.x, box.y_max)};
  equations.matrix = with_outer_products(
      equations.matrix, equations.placeholder_rows,
      std::vector(equations.placeholder_rows.size(), equations.totals.mean_weight()));
  return equations;
}

void add_outer_product(StencilMatrix& matrix, const BasisRow& row, double weight) {
  for (size_t i = row.i; i < row.i + 4; ++i)
    add_outer_product(i, {&matrix.at(i, 0, 0, 0), matrix.ny(), 0, matrix.ny()}, row, weight);
}

RunMatrix with_outer_products(const RunMatrix& matrix, std::span<const BasisRow> rows,
                              std::span<const double> weights) {
  std::vector<std::vector<size_t>> touching(matrix.nx());
  for (size_t k = 0; k < rows.size(); ++k) {
    for (size_t a = 0; a < 4; ++a) touching[rows[k].i + a].push_back(k);
  }
  return {matrix.grid(), [&](size_t i) {
            if (touching[i].empty()) return matrix.row(i);
            std::vector<double> lines(StencilRow::kSlots * matrix.ny());
            const StencilBlock block{lines.data(), matrix.ny(), 0, matrix.ny()};
            matrix.row(i).add_to(block);
            for (const size_t k : touching[i]) add_outer_product(i, block, rows[k], weights[k]);
            return StencilRow(lines);
          }};
}

}  // namespace sagfit::detail
