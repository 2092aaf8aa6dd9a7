#include "fit/assembly/pixel_assembly.hpp"

#include "fit/samples/pixel_map.hpp"
#include "support/wide_vectors.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// At knot k, only the functions k to k + 2 are not zero.
constexpr size_t kAtKnot = 3, kBefore = kAtKnot - 1;

// [m][j] is function j at knot j - m, which is where the m-th sample before node j lies.
struct KnotTable {
  std::array<std::vector<double>, kAtKnot> value, slope;

  explicit KnotTable(const CubicBasis& basis) {
    const CubicBasis unit = CubicBasis::unit(basis.spans());
    value.fill(std::vector<double>(basis.size() + kBefore));
    slope = value;
    for (size_t knot = 0; knot <= unit.spans(); ++knot) {
      const size_t span = std::min(knot, unit.spans() - 1);
      const auto at = static_cast<double>(knot);
      for (size_t m = 0; m < kAtKnot; ++m) {
        value[m][knot + m] = unit.piece(span).at<0>(at)[knot - span + m];
        slope[m][knot + m] = unit.piece(span).at<1>(at)[knot - span + m] / basis.mean_width();
      }
    }
  }
};

// The samples on one knot in x. That at knot b in y is at b + kBefore.
struct PixelColumn {
  std::vector<double> wx, wy, weighted_x, weighted_y;
  /// The nodes that the same weights surround.
  Stretches even{};

  explicit PixelColumn(size_t nodes)
      : wx(nodes + kBefore), wy(wx), weighted_x(wx), weighted_y(wx) {}
};

// One thread's rows. Row i takes the columns i - 2 to i.
class PixelRows {
 public:
  PixelRows(const SampleSet& samples, const KnotTable& x, const KnotTable& y)
      : samples_(samples),
        x_(x),
        y_(y),
        ny_(samples.grid->y.lines + kBefore),
        columns_(kGathered + kBefore, PixelColumn(ny_)) {}

  SampleTotals run(size_t begin, size_t end, std::span<StencilRow> rows, std::span<double> rhs) {
    const size_t count = samples_.grid->x.lines;
    size_t gathered = begin - std::min(begin, kBefore);
    gather(gathered, std::min(begin, count));  // the thread before counts these
    SampleTotals totals;
    gathered = begin;
    for (size_t i = begin; i < end; ++i) {
      if (i == gathered && i < count) {
        gathered = std::min({i + kGathered, end, count});
        totals += gather(i, gathered);
      }
      const Stretch touching{i - std::min(i, kBefore), std::min(i + 1, count)};
      Stretches even{{kClamped, std::max(ny_, 2 * kClamped) - kClamped}};
      for (size_t a = touching.begin; a < touching.end; ++a) {
        even = common_stretches(even, column(a).even);
        add_slopes(i, a, rhs.subspan(i * ny_, ny_));
      }
      rows[i] = StencilRow(ny_, even, [&](const StencilBlock& block) {
        for (size_t a = touching.begin; a < touching.end; ++a) add_products(i, a, block);
      });
    }
    return totals;
  }

 private:
  static constexpr size_t kGathered = 32;  // columns, which share a few cache lines in each row
  static constexpr size_t kClamped = 5;    // nodes at each end whose entries feel the end

  PixelColumn& column(size_t a) { return columns_[a % columns_.size()]; }

  SampleTotals gather(size_t begin, size_t end) {
    constexpr size_t kLookAhead = 4;  // rows: about the latency of memory
    const PixelMap& grid = *samples_.grid;
    const Slopes slopes = samples_.slopes;
    std::array<PixelColumn*, kGathered> targets{};
    for (size_t a = begin; a < end; ++a) targets[a - begin] = &column(a);
    SampleTotals totals;
    for (size_t b = 0; b < grid.y.lines; ++b) {
      const auto own = grid.row(b), ahead = grid.row(std::min(b + kLookAhead, grid.y.lines - 1));
      for (size_t a = begin; a < end; ++a) {
        if (a % 8 == 0 && ahead[a] != PixelMap::kEmpty) {
          __builtin_prefetch(&slopes.dzdx[ahead[a]]);
          __builtin_prefetch(&slopes.dzdy[ahead[a]]);
        }
        Sample s{};
        if (own[a] != PixelMap::kEmpty && read_slopes_at(slopes, own[a], s)) totals.add(s);
        PixelColumn& target = *targets[a - begin];
        target.wx[b + kBefore] = s.wx;
        target.wy[b + kBefore] = s.wy;
        target.weighted_x[b + kBefore] = s.wx * s.sx;
        target.weighted_y[b + kBefore] = s.wy * s.sy;
      }
    }
    for (size_t a = begin; a < end; ++a) {
      PixelColumn& own = column(a);
      own.even = find_stretches(own.wx.size(), StencilRow::kShortestEven, [&](size_t k) {
        return own.wx[k] == own.wx[k - 1] && own.wy[k] == own.wy[k - 1];
      });
      for (Stretch& stretch : own.even) stretch.end -= kBefore;
    }
    return totals;
  }

  // The map has settled the position, which is not read.
  static bool read_slopes_at(const Slopes& slopes, size_t i, Sample& s) {
    s = {0,
         0,
         slopes.dzdx[i],
         slopes.dzdy[i],
         slopes.wx.empty() ? 1 : slopes.wx[i],
         slopes.wy.empty() ? 1 : slopes.wy[i]};
    if (std::isfinite((s.sx + s.sy) + (s.wx + s.wy)) && s.wx > 0 && s.wy > 0) [[likely]]
      return true;
    Sample cleaned = s;
    clean_sample(cleaned, i);
    s = cleaned;
    return s.equations() > 0;
  }

  SAGFIT_WIDE_VECTORS void add_slopes(size_t i, size_t a, std::span<double> rhs) {
    const double *of_x = column(a).weighted_x.data(), *of_y = column(a).weighted_y.data();
    const double slope = x_.slope[i - a][i], value = x_.value[i - a][i];
    double* __restrict target = rhs.data();
    for (size_t j = 0; j < ny_; ++j) {
      double along_x = 0, along_y = 0;
      for (size_t m = 0; m < kAtKnot; ++m) {
        along_x += y_.value[m][j] * of_x[j + kBefore - m];
        along_y += y_.slope[m][j] * of_y[j + kBefore - m];
      }
      target[j] += slope * along_x + value * along_y;
    }
  }

  void add_products(size_t i, size_t a, const StencilBlock& block) {
    const PixelColumn& own = column(a);
    const size_t k = i - a;
    for (size_t dj = 0; dj < kAtKnot; ++dj) {
      for (size_t j = block.begin; j < block.end; ++j) {
        double of_x = 0, of_y = 0;
        for (size_t m = 0; m + dj < kAtKnot; ++m) {
          of_x += own.wx[j + kBefore - m] * y_.value[m][j] * y_.value[m + dj][j + dj];
          of_y += own.wy[j + kBefore - m] * y_.slope[m][j] * y_.slope[m + dj][j + dj];
        }
        for (size_t di = 0; k + di < kAtKnot; ++di) {
          block.line(di, dj)[j - block.begin] += x_.slope[k][i] * x_.slope[k + di][i + di] * of_x +
                                                 x_.value[k][i] * x_.value[k + di][i + di] * of_y;
        }
      }
    }
  }

  const SampleSet& samples_;
  const KnotTable &x_, &y_;
  size_t ny_;
  std::vector<PixelColumn> columns_;
};

}  // namespace

NormalEquations assemble_by_pixels(const SampleSet& samples) {
  const TensorBasis basis = uniform_basis(samples.domain, samples.grid->spans());
  const KnotTable x(basis.x), y(basis.y);
  const GridRows nodes{basis.x.size(), basis.y.size(), samples.threads};
  std::vector<StencilRow> rows(nodes.nx);
  std::vector<double> rhs = nodes.zeros();
  std::vector<SampleTotals> parts(nodes.slices());
  for_each_slice(nodes.nx, parts.size(), [&](size_t slice, size_t begin, size_t end) {
    parts[slice] = PixelRows(samples, x, y).run(begin, end, rows, rhs);
  });
  SampleTotals totals;
  for (const SampleTotals& part : parts) totals += part;
  totals.skipped = samples.size() - totals.samples;
  require_finite({}, totals);
  return {basis, RunMatrix(std::move(rows), samples.threads), std::move(rhs), totals};
}

}  // namespace sagfit::detail
