#include "linalg/stencil/stencil_kernels.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "linalg/stencil/stencil_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

// Most loops are plain, and the compiler vectorises them for each instruction set.
HWY_BEFORE_NAMESPACE();
namespace sagfit::detail::HWY_NAMESPACE {
using std::size_t;
using Run = StencilRow::Run;
constexpr size_t kHalo = StencilRow::kHalo;

// Summing down the seven rows first takes a quarter of the loads that seven bands would.
void even_product(const EvenStencil& stencil, double factor, const double* __restrict x,
                  size_t length, Stretch nodes, double* __restrict y) {
  constexpr size_t kTile = 256;  // the four sums then stay in the first-level cache
  alignas(64) double sums[StencilRow::kReach][kTile];
  const EvenStencil weights = stencil;
  for (size_t start = nodes.begin; start < nodes.end; start += kTile - 2 * kHalo) {
    const size_t count = std::min(kTile - 2 * kHalo, nodes.end - start);
    for (size_t n = 0; n < count + 2 * kHalo; ++n) {
      for (size_t dj = 0; dj < StencilRow::kReach; ++dj) {
        double sum = weights[0][dj] * x[start - kHalo + n];
        for (size_t row = 1; row < weights.size(); ++row)
          sum += weights[row][dj] * x[row * length + start - kHalo + n];
        sums[dj][n] = sum;
      }
    }
    for (size_t n = 0; n < count; ++n) {
      y[start + n] += factor * (sums[0][n + 3] + (sums[1][n + 2] + sums[1][n + 4]) +
                                (sums[2][n + 1] + sums[2][n + 5]) + (sums[3][n] + sums[3][n + 6]));
    }
  }
}

// Step is 0 in an even run, and else 1. The pointers are those of the first node.
template <std::ptrdiff_t Step>
HWY_INLINE void run_product(const double* __restrict a, size_t stride, double factor,
                            const double* __restrict x, std::ptrdiff_t count,
                            double* __restrict y) {
  const double *b = a + stride, *c = b + stride, *d = c + stride;
  for (std::ptrdiff_t j = 0; j < count; ++j) {
    y[j] += factor * (a[Step * j] * x[j] + (b[Step * j] * x[j + 1] + b[Step * (j - 1)] * x[j - 1]) +
                      (c[Step * j] * x[j + 2] + c[Step * (j - 2)] * x[j - 2]) +
                      (d[Step * j] * x[j + 3] + d[Step * (j - 3)] * x[j - 3]));
  }
}

void band_product(const StencilRow& row, size_t di, double factor, const double* x, Stretch nodes,
                  double* y) {
  const size_t length = row.length();
  const Run* run = &row.run_at(nodes.begin);
  for (size_t j = nodes.begin; j < nodes.end; ++run) {
    const size_t end = std::min(run->end, nodes.end), stride = run->stride();
    const auto near_edge = [&](size_t last) {
      for (; j < last; ++j) {
        const double* band = row.entries(*run, di, j);
        double sum = band[0] * x[j];
        for (size_t d = 1; d <= kHalo; ++d) {
          if (j + d < length) sum += band[d * stride] * x[j + d];
          if (j >= d) sum += band[d * stride - d] * x[j - d];
        }
        y[j] += factor * sum;
      }
    };
    near_edge(std::min(kHalo, end));
    if (const size_t inner = std::min(end, length - kHalo); j < inner) {
      const double* band = row.entries(*run, di, j);
      const auto count = static_cast<std::ptrdiff_t>(inner - j);
      run->is_even ? run_product<0>(band, stride, factor, x + j, count, y + j)
                   : run_product<1>(band, stride, factor, x + j, count, y + j);
      j = inner;
    }
    near_edge(end);
  }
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
  namespace hn = hwy::HWY_NAMESPACE;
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

HWY_EXPORT(even_product);
HWY_EXPORT(band_product);
HWY_EXPORT(relax);

void add_even_product(const EvenStencil& stencil, double factor, const double* x,
                      std::size_t length, Stretch nodes, double* y) {
  HWY_DYNAMIC_DISPATCH(even_product)(stencil, factor, x, length, nodes, y);
}

void add_band_product(const StencilRow& row, std::size_t di, double factor, const double* x,
                      Stretch nodes, double* y) {
  HWY_DYNAMIC_DISPATCH(band_product)(row, di, factor, x, nodes, y);
}

void relax_row(const StencilRow& row, bool is_backward, const double* residual, double* x) {
  HWY_DYNAMIC_DISPATCH(relax)(row, is_backward, residual, x);
}

}  // namespace sagfit::detail
#endif
