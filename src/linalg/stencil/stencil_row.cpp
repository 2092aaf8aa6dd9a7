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
  values_.resize(size);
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
    for (size_t dj = 0; dj < kReach; ++dj) {
      const double* source = entries(*run, from_di, j) + dj * run->stride();
      const std::span target(block.line(to_di, dj) + (j - block.begin), count);
      if (!run->is_even) {
        add_scaled(target, factor, {source, count});
        continue;
      }
      const double term = factor * *source;
      for (double& value : target) value += term;
    }
  }
}

void StencilRow::add_to(const StencilBlock& block) const {
  for (size_t di = 0; di < kReach; ++di) add_to(block, di, di, 1);
}

void StencilRow::read_diagonal(std::span<double> diagonal) const {
  for (const Run& run : runs_) {
    const double* source = entries(run, 0, run.begin);
    run.is_even ? std::fill_n(&diagonal[run.begin], run.end - run.begin, *source)
                : std::copy_n(source, run.end - run.begin, &diagonal[run.begin]);
  }
}

}  // namespace sagfit::detail
