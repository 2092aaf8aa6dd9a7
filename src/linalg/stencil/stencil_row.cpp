#include "linalg/stencil/stencil_row.hpp"

#include <algorithm>

#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

Stretches even_in_lines(std::span<const double> lines) {
  const size_t length = lines.size() / StencilRow::kSlots;
  return find_stretches(length, StencilRow::kShortestEven, [&](size_t j) {
    for (size_t at = j; at < lines.size(); at += length) {
      if (lines[at] != lines[at - 1]) return false;
    }
    return true;
  });
}

}  // namespace

Stretches common_stretches(const Stretches& a, const Stretches& b) {
  Stretches common;
  for (size_t m = 0, n = 0; m < a.size() && n < b.size(); ++(a[m].end < b[n].end ? m : n)) {
    const Stretch both{std::max(a[m].begin, b[n].begin), std::min(a[m].end, b[n].end)};
    if (both.begin < both.end) common.push_back(both);
  }
  return common;
}

StencilRow::StencilRow(size_t length, const Stretches& even,
                       const std::function<void(const StencilBlock&)>& fill) {
  size_t size = 0;
  runs_.reserve(2 * even.size() + 1);
  const auto extend_to = [&](size_t end, bool is_even) {
    runs_.push_back({runs_.empty() ? 0 : runs_.back().end, end, size, is_even});
    size += kSlots * runs_.back().stride();
  };
  for (const Stretch stretch : even) {
    const size_t end = std::min(stretch.end, length - kHalo);
    if (end < stretch.begin + kShortestEven) continue;
    extend_to(stretch.begin + kHalo, false);
    extend_to(end, true);
  }
  extend_to(length, false);
  values_.resize(size + kPadding);
  for (const Run& run : runs_) {
    double* values = &values_[run.offset];
    if (run.is_even) {
      fill({values, 1, run.begin, run.begin + 1});
    } else {
      const size_t halo = std::min(kHalo, run.begin);
      fill({values + kHalo - halo, run.stride(), run.begin - halo, run.end});
    }
  }
}

StencilRow::StencilRow(std::span<const double> lines)
    : StencilRow(lines.size() / kSlots, even_in_lines(lines), [&](const StencilBlock& block) {
        for (size_t slot = 0; slot < kSlots; ++slot) {
          std::copy_n(&lines[slot * (lines.size() / kSlots) + block.begin], block.size(),
                      block.values + slot * block.stride);
        }
      }) {}

const StencilRow::Run& StencilRow::run_at(size_t j) const {
  return *std::partition_point(runs_.begin(), runs_.end(),
                               [&](const Run& run) { return run.end <= j; });
}

Stretches StencilRow::even() const {
  Stretches stretches;
  for (const Run& run : runs_) {
    if (run.is_even) stretches.push_back({run.begin - kHalo, run.end});
  }
  return stretches;
}

void StencilRow::add_to(const StencilBlock& block, size_t from_di, size_t to_di,
                        double factor) const {
  const Run* run = &run_at(block.begin);
  for (size_t j = block.begin; j < block.end; j = run++->end) {
    const size_t count = std::min(run->end, block.end) - j;
    const size_t stride = run->stride();
    const double* __restrict source = entries(*run, from_di, j);
    double* __restrict target = block.line(to_di, 0) + (j - block.begin);
    const bool is_even = run->is_even;
    for (size_t n = 0; n < count; ++n) {
      for (size_t dj = 0; dj < kReach; ++dj)
        target[dj * block.stride + n] += factor * source[is_even ? dj : dj * stride + n];
    }
  }
}

void StencilRow::add_to(const StencilBlock& block) const {
  for (size_t di = 0; di < kReach; ++di) add_to(block, di, di, 1);
}

void StencilRow::read_nodes(size_t begin, std::span<Node> nodes) const {
  const Run* run = &run_at(begin);
  for (size_t j = begin; Node & node : nodes) {
    if (j == run->end) ++run;
    const double* source = entries(*run, 0, j++);
    const size_t stride = run->stride();
    for (size_t slot = 0; slot < kSlots; ++slot)
      node[slot / kReach][slot % kReach] = source[slot * stride];
  }
}

void StencilRow::read_diagonal(std::span<double> diagonal) const {
  for (const Run& run : runs_) {
    const double* source = entries(run, 0, run.begin);
    run.is_even ? std::fill_n(&diagonal[run.begin], run.end - run.begin, *source)
                : std::copy_n(source, run.end - run.begin, &diagonal[run.begin]);
  }
}

}  // namespace sagfit::detail
