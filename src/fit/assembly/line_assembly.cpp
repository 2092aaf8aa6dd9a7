#include "fit/assembly/line_assembly.hpp"

#include <bit>
#include <utility>

#include "fit/assembly/line_kernels.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// Columns of cells that are gathered at once. Eight samples of a grid's row fill a cache line.
constexpr size_t kStripColumns = 8;

// Positions in units of spans. They are rounded to 2^-30, so that those of a grid repeat exactly.
class SpanScale {
 public:
  explicit SpanScale(const CubicBasis& basis)
      : spans_(basis.low(), basis.high(), basis.spans()),
        last_(static_cast<int>(basis.spans()) - 1) {}

  double position(double value) const {
    constexpr double kShift = 1 << 22;  // of the 52 bits, this leaves 30
    return (spans_.position(value) + kShift) - kShift;
  }
  size_t span(double position) const {
    return static_cast<size_t>(std::min(static_cast<int>(position), last_));
  }

 private:
  Binning spans_;
  int last_;
};

// The indices of the usable samples, strip by strip and otherwise in their order.
struct Strips {
  std::vector<size_t> starts;
  std::vector<std::uint32_t> members;
  SampleTotals totals;

  Strips(const SampleSet& samples, const CubicBasis& basis)
      : starts((basis.spans() + kStripColumns - 1) / kStripColumns + 1) {
    const size_t slices = slice_count(samples.size(), kSamplesPerThread, samples.threads);
    std::vector<std::vector<size_t>> places(slices, starts);
    std::vector<SampleTotals> parts(slices);
    const auto for_each_sample = [&](auto visit) {
      for_each_slice(samples.size(), slices, [&](size_t slice, size_t begin, size_t end) {
        const SampleSet local = samples;
        const SpanScale scale(basis);
        size_t* place = places[slice].data();
        SampleTotals part;
        Sample s{};
        for (size_t i = begin; i < end; ++i) {
          if (!local.read(i, s)) continue;
          part.add(s);
          visit(i, place[scale.span(scale.position(s.x)) / kStripColumns]);
        }
        parts[slice] = part;
      });
    };
    for_each_sample([](size_t, size_t& count) { ++count; });
    for (const SampleTotals& part : parts) totals += part;
    totals.skipped = samples.size() - totals.samples;
    require_finite({}, totals);
    for (size_t strip = 0, next = 0; strip < starts.size(); ++strip) {
      starts[strip] = next;
      for (std::vector<size_t>& place : places) next += std::exchange(place[strip], next);
    }
    members = large_vector<std::uint32_t>(totals.samples);
    for_each_sample(
        [&](size_t i, size_t& place) { members[place++] = static_cast<std::uint32_t>(i); });
  }
};

// One thread's rows, from the columns of cells that touch them.
class RowAssembler {
 public:
  RowAssembler(const SampleSet& samples, const Strips& strips, const TensorBasis& basis,
               std::span<StencilRow> rows, std::span<double> rhs)
      : samples_(samples),
        strips_(strips),
        basis_(basis),
        unit_{CubicBasis::unit(basis.x.spans()), CubicBasis::unit(basis.y.spans())},
        ny_(basis.y.size()),
        line_(ny_),
        open_(4, NodeRow(ny_)),
        rows_(rows),
        rhs_(rhs) {}

  void run(size_t begin, size_t end) {
    const size_t first = begin - std::min(begin, StencilRow::kHalo);
    for (size_t i = first; i < end; ++i) {
      if (i < basis_.x.spans()) {
        if (i == first || i % kStripColumns == 0) gather(i / kStripColumns);
        add_column(i, columns_[i % kStripColumns]);
      }
      NodeRow& complete = open_[i % 4];
      if (i >= begin) keep(complete, i);
      complete.clear();
    }
  }

 private:
  void gather(size_t strip) {
    constexpr size_t kLookAhead = 32;  // about the latency of memory, in samples
    const SpanScale along_x(basis_.x), along_y(basis_.y);
    const SampleSet samples = samples_;
    const Slopes& given = samples.slopes;
    const double per_x = 1 / basis_.x.mean_width(), per_y = 1 / basis_.y.mean_width();
    for (std::vector<LineSample>& column : columns_) column.clear();
    Sample s{};
    for (size_t k = strips_.starts[strip], end = strips_.starts[strip + 1]; k < end; ++k) {
      const size_t ahead = strips_.members[std::min(k + kLookAhead, end - 1)];
      for (const auto values : {given.x, given.y, given.dzdx, given.dzdy})
        __builtin_prefetch(&values[ahead]);
      samples.read(strips_.members[k], s);
      const double u = along_x.position(s.x);
      columns_[along_x.span(u) % kStripColumns].push_back(
          {u, along_y.position(s.y), s.wx * per_x * per_x, s.wy * per_y * per_y,
           s.wx * s.sx * per_x, s.wy * s.sy * per_y});
    }
  }

  void add_column(size_t column, std::span<LineSample> samples) {
    // A grid has few lines in a column, and each is brought together. Scattered samples are not.
    constexpr size_t kMostLines = 8;
    const std::array<NodeRow*, 4> targets = {&open_[column % 4], &open_[(column + 1) % 4],
                                             &open_[(column + 2) % 4], &open_[(column + 3) % 4]};
    for (size_t lines = 0; !samples.empty(); ++lines) {
      const auto is_on_line = [u = samples[0].u](const LineSample& s) { return s.u == u; };
      auto end = std::find_if_not(samples.begin(), samples.end(), is_on_line);
      if (lines < kMostLines && end != samples.end()) {
        const auto stop = std::stable_partition(end, samples.end(), is_on_line);
        if (stop == samples.begin() + 1) lines = kMostLines;
        end = stop;
      }
      const std::span line(samples.begin(), end);
      add_line(line, unit_.x.piece(column), unit_.y, line_, targets);
      samples = samples.subspan(line.size());
    }
  }

  void keep(const NodeRow& row, size_t i) {
    const auto is_like_last = [&](size_t j) {
      std::uint64_t differences = 0;  // of bits, which is far quicker than comparing numbers
      for (const std::vector<Four>& of_di : row.entries) {
        for (size_t dj = 0; dj < 4; ++dj)
          differences |= std::bit_cast<std::uint64_t>(of_di[j][dj]) ^
                         std::bit_cast<std::uint64_t>(of_di[j - 1][dj]);
      }
      return differences == 0;
    };
    rows_[i] = StencilRow(ny_, find_stretches(ny_, StencilRow::kShortestEven, is_like_last),
                          [&](const StencilBlock& block) {
                            for (size_t slot = 0; slot < StencilRow::kSlots; ++slot) {
                              double* line = block.line(slot / 4, slot % 4);
                              for (size_t j = block.begin; j < block.end; ++j)
                                *line++ = row.entries[slot / 4][j][slot % 4];
                            }
                          });
    std::ranges::copy(row.rhs, &rhs_[i * ny_]);
  }

  const SampleSet& samples_;
  const Strips& strips_;
  const TensorBasis& basis_;
  TensorBasis unit_;
  size_t ny_;
  LineSums line_;
  std::vector<NodeRow> open_;  // row i is at i % 4
  std::array<std::vector<LineSample>, kStripColumns> columns_;
  std::span<StencilRow> rows_;
  std::span<double> rhs_;
};

}  // namespace

NormalEquations assemble_by_lines(const SampleSet& samples, Spans spans) {
  constexpr size_t kRowsPerThread = 4 * kStripColumns;  // one strip of them is gathered twice
  const TensorBasis basis = uniform_basis(samples.domain, spans);
  const Strips strips(samples, basis.x);
  std::vector<StencilRow> rows(basis.x.size());
  std::vector<double> rhs = GridRows{basis.x.size(), basis.y.size(), samples.threads}.zeros();
  for_each_slice(rows.size(), slice_count(rows.size(), kRowsPerThread, samples.threads),
                 [&](size_t, size_t begin, size_t end) {
                   RowAssembler(samples, strips, basis, rows, rhs).run(begin, end);
                 });
  return {basis, RunMatrix(std::move(rows), samples.threads), std::move(rhs), strips.totals};
}

}  // namespace sagfit::detail
