#include "linalg/stencil/stencil_kernels.hpp"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/stencil/stencil_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// Most loops are plain, and the compiler vectorises them for each instruction set.
HWY_BEFORE_NAMESPACE();
namespace sagfit::detail::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using std::size_t;
using Run = StencilRow::Run;
constexpr size_t kHalo = StencilRow::kHalo;
// The 7 x 7 stencil of an even stretch, as [the other node's row, from i - 3][dj].
using EvenStencil = std::array<std::array<double, StencilRow::kReach>, 2 * kHalo + 1>;

constexpr hn::CappedTag<double, StencilRow::kPadding> kNodes;

// Summing down the rows first takes a quarter of the loads that seven bands would. A stencil that
// is the same above and below needs only four such rows.
template <bool IsMirrored>
HWY_INLINE void even_product(const EvenStencil& stencil, double factor, const double* __restrict x,
                             size_t length, Stretch nodes, double* __restrict y) {
  constexpr size_t kTile = 256;  // the four sums then stay in the first-level cache
  constexpr size_t kRows = IsMirrored ? kHalo + 1 : 2 * kHalo + 1;
  alignas(64) double sums[StencilRow::kReach][kTile];
  const EvenStencil weights = stencil;
  for (size_t start = nodes.begin; start < nodes.end; start += kTile - 2 * kHalo) {
    const size_t count = std::min(kTile - 2 * kHalo, nodes.end - start);
    for (size_t n = 0; n < count + 2 * kHalo; ++n) {
      const double* column = x + start - kHalo + n;
      double values[kRows];
      for (size_t row = 0; row < kRows; ++row) {
        values[row] = column[row * length];
        if (IsMirrored && row < kHalo) values[row] += column[(2 * kHalo - row) * length];
      }
      for (size_t dj = 0; dj < StencilRow::kReach; ++dj) {
        double sum = weights[0][dj] * values[0];
        for (size_t row = 1; row < kRows; ++row) sum += weights[row][dj] * values[row];
        sums[dj][n] = sum;
      }
    }
    for (size_t n = 0; n < count; ++n) {
      y[start + n] += factor * (sums[0][n + 3] + (sums[1][n + 2] + sums[1][n + 4]) +
                                (sums[2][n + 1] + sums[2][n + 5]) + (sums[3][n] + sums[3][n + 6]));
    }
  }
}

// The pointers are those of the first node. Whole vectors are read and written, but only `count`
// sums change.
template <bool IsEven>
HWY_INLINE void run_product(const double* a, size_t stride, const double* x, size_t count,
                            double* sums) {
  for (size_t j = 0; j < count; j += hn::Lanes(kNodes)) {
    const auto at = [&](const double* values) HWY_ATTR { return hn::LoadU(kNodes, values + j); };
    auto sum = hn::Mul(IsEven ? hn::Set(kNodes, a[0]) : at(a), at(x));
    for (size_t d = 1; d <= kHalo; ++d) {
      sum = hn::Add(sum, IsEven ? hn::Mul(hn::Set(kNodes, a[d]), hn::Add(at(x + d), at(x - d)))
                                : hn::MulAdd(at(a + d * stride), at(x + d),
                                             hn::Mul(at(a + d * stride - d), at(x - d))));
    }
    if (j + hn::Lanes(kNodes) > count) sum = hn::IfThenElseZero(hn::FirstN(kNodes, count - j), sum);
    hn::StoreU(hn::Add(at(sums), sum), kNodes, sums + j);
  }
}

// One of the seven bands of a row, with the run that it has come to.
struct Band {
  const StencilRow* owner;
  const Run* run;
  size_t di;
  const double* x;

  HWY_INLINE const double* entries_at(size_t j) {
    while (run->end <= j) ++run;
    return owner->entries(*run, di, j);
  }
};

HWY_INLINE void uneven_product(std::span<Band> bands, double factor, Stretch nodes, double* y) {
  constexpr size_t kTile = 256;
  alignas(64) double sums[kTile + StencilRow::kPadding];
  for (size_t start = nodes.begin; start < nodes.end; start += kTile) {
    const size_t stop = std::min(start + kTile, nodes.end);
    for (size_t n = 0; n < stop - start + StencilRow::kPadding; n += hn::Lanes(kNodes))
      hn::Store(hn::Zero(kNodes), kNodes, sums + n);
    for (Band& band : bands) {
      for (size_t j = start; j < stop;) {
        const double* entries = band.entries_at(j);
        const size_t count = std::min(band.run->end, stop) - j;
        band.run->is_even ? run_product<true>(entries, 1, band.x + j, count, sums + (j - start))
                          : run_product<false>(entries, band.run->stride(), band.x + j, count,
                                               sums + (j - start));
        j += count;
      }
    }
    for (size_t j = start; j < stop; ++j) y[j] += factor * sums[j - start];
  }
}

void row_product(std::span<const StencilRow> rows, size_t i, const Stretches& even, double factor,
                 const double* x, double* y) {
  constexpr size_t kMargin = kHalo + StencilRow::kPadding;
  const size_t length = rows[i].length();
  std::array<Band, 2 * kHalo + 1> all;
  std::vector<double> padded;
  size_t count = 0;
  for (size_t other = i - std::min(i, kHalo); other <= std::min(i + kHalo, rows.size() - 1);
       ++other) {
    const StencilRow& owner = rows[std::min(i, other)];
    const double* values = x + other * length;
    // Beyond a row's ends the entries are 0, and what they multiply need only exist.
    if (other * length < kHalo || (rows.size() - 1 - other) * length < kMargin) {
      padded.resize(all.size() * (length + 2 * kMargin));
      double* copy = &padded[count * (length + 2 * kMargin) + kMargin];
      values = std::copy_n(values, length, copy) - length;
    }
    all[count++] = {&owner, owner.runs().data(), other < i ? i - other : other - i, values};
  }
  const std::span bands(all.data(), count);
  size_t done = 0;
  for (const Stretch nodes : even) {
    uneven_product(bands, factor, {done, nodes.begin}, y);
    EvenStencil stencil;
    for (size_t k = 0; k < count; ++k)
      std::copy_n(bands[k].entries_at(nodes.begin), StencilRow::kReach, stencil[k].begin());
    const double* corner = x + (i - kHalo) * length;
    std::equal(stencil.begin(), stencil.begin() + kHalo, stencil.rbegin())
        ? even_product<true>(stencil, factor, corner, length, nodes, y)
        : even_product<false>(stencil, factor, corner, length, nodes, y);
    done = nodes.end;
  }
  uneven_product(bands, factor, {done, length}, y);
}

// The changes at the last three nodes, the nearest first.
struct Changes {
  double first = 0, second = 0, third = 0;
};

// Scaling the entries first leaves one multiply-add on the chain from node to node.
template <std::ptrdiff_t Step, bool IsBackward>
HWY_INLINE void relax_run(const double* __restrict a, size_t stride,
                          const double* __restrict residual, std::ptrdiff_t count,
                          double* __restrict x, Changes& last) {
  constexpr std::ptrdiff_t kBehind = IsBackward ? 0 : Step;
  const double *b = a + stride - kBehind, *c = b + stride - kBehind, *d = c + stride - kBehind;
  for (std::ptrdiff_t n = 0; n < count; ++n) {
    const std::ptrdiff_t j = IsBackward ? count - 1 - n : n;
    const double scale = 1 / a[Step * j];
    const double change = scale * residual[j] - scale * d[Step * j] * last.third -
                          scale * c[Step * j] * last.second - scale * b[Step * j] * last.first;
    x[j] += change;
    last = {change, last.first, last.second};
  }
}

// In an even run the recurrence is a filter, whose response gives eight nodes at once.
template <bool IsBackward>
HWY_INLINE void relax_even_run(const double* a, const double* __restrict residual,
                               std::ptrdiff_t count, double* __restrict x, Changes& last) {
  constexpr size_t kBlock = 8, kInputs = kBlock + kHalo;
  constexpr hn::CappedTag<double, kBlock> kTag;
  const auto place = [](size_t n) { return IsBackward ? kBlock - 1 - n : n; };
  // For each residual of a block, and then for each of the last three changes.
  alignas(64) double responses[kInputs][kBlock] = {};
  const double scale = 1 / a[0];
  for (const size_t input : {size_t{0}, kBlock, kBlock + 1, kBlock + 2}) {
    Changes seen{input == kBlock ? 1.0 : 0, input == kBlock + 1 ? 1.0 : 0,
                 input == kBlock + 2 ? 1.0 : 0};
    for (size_t n = 0; n < kBlock; ++n) {
      const double change = scale * ((n == input ? 1 : 0) - a[3] * seen.third - a[2] * seen.second -
                                     a[1] * seen.first);
      responses[input][place(n)] = change;
      for (size_t k = 1; input == 0 && k + n < kBlock; ++k) responses[k][place(k + n)] = change;
      seen = {change, seen.first, seen.second};
    }
  }
  const std::ptrdiff_t blocks = count / std::ptrdiff_t{kBlock},
                       rest = count % std::ptrdiff_t{kBlock};
  for (std::ptrdiff_t block = 0; block < blocks; ++block) {
    const std::ptrdiff_t j =
        IsBackward ? count - (block + 1) * std::ptrdiff_t{kBlock} : block * std::ptrdiff_t{kBlock};
    alignas(64) double changes[kBlock];
    for (size_t n = 0; n < kBlock; n += hn::Lanes(kTag)) {
      auto sum = hn::Zero(kTag);
      const auto add = [&](size_t input, double value) HWY_ATTR {
        sum = hn::MulAdd(hn::Set(kTag, value), hn::Load(kTag, &responses[input][n]), sum);
      };
      for (size_t k = 0; k < kBlock; ++k) add(k, residual[j + place(k)]);
      add(kBlock + 2, last.third);
      add(kBlock + 1, last.second);
      add(kBlock, last.first);
      hn::Store(sum, kTag, &changes[n]);
      hn::StoreU(hn::Add(hn::LoadU(kTag, x + j + n), sum), kTag, x + j + n);
    }
    last = {changes[place(kBlock - 1)], changes[place(kBlock - 2)], changes[place(kBlock - 3)]};
  }
  const std::ptrdiff_t tail = IsBackward ? 0 : count - rest;
  relax_run<0, IsBackward>(a, 1, residual + tail, rest, x + tail, last);
}

template <bool IsBackward>
HWY_INLINE void relax_runs(const StencilRow& row, const double* residual, double* x) {
  const std::span<const Run> runs = row.runs();
  Changes last;
  for (size_t n = 0; n < runs.size(); ++n) {
    const Run& run = runs[IsBackward ? runs.size() - 1 - n : n];
    const double* band = row.entries(run, 0, run.begin);
    const auto count = static_cast<std::ptrdiff_t>(run.end - run.begin);
    run.is_even ? relax_even_run<IsBackward>(band, residual + run.begin, count, x + run.begin, last)
                : relax_run<1, IsBackward>(band, run.stride(), residual + run.begin, count,
                                           x + run.begin, last);
  }
}

void relax(const StencilRow& row, bool is_backward, const double* residual, double* x) {
  is_backward ? relax_runs<true>(row, residual, x) : relax_runs<false>(row, residual, x);
}

}  // namespace sagfit::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace sagfit::detail {

HWY_EXPORT(row_product);
HWY_EXPORT(relax);

void add_stencil_product(std::span<const StencilRow> rows, std::size_t i, const Stretches& even,
                         double factor, const double* x, double* y) {
  HWY_DYNAMIC_DISPATCH(row_product)(rows, i, even, factor, x, y);
}

void relax_row(const StencilRow& row, bool is_backward, const double* residual, double* x) {
  HWY_DYNAMIC_DISPATCH(relax)(row, is_backward, residual, x);
}

}  // namespace sagfit::detail
#endif
