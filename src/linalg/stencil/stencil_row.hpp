#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "linalg/stencil/stencil_matrix.hpp"

namespace sagfit::detail {

/// The nodes j of a row from `begin` up to `end`.
struct Stretch {
  std::size_t begin, end;
};
/// In ascending order, and apart.
using Stretches = std::vector<Stretch>;

Stretches common_stretches(const Stretches& a, const Stretches& b);

/// The stretches of a row's nodes in which `is_like_last(j)` holds for all but the first.
template <class IsLikeLast>
Stretches find_stretches(std::size_t length, std::size_t shortest, IsLikeLast is_like_last) {
  Stretches found;
  for (std::size_t begin = 0, j = 1; j <= length && length >= shortest; ++j) {
    if (j < length && is_like_last(j)) continue;
    if (j - begin >= shortest) found.push_back({begin, j});
    begin = j;
  }
  return found;
}

/// Some nodes of a row, written out. line(di, dj)[j - begin] is StencilMatrix's at(i, di, j, dj).
struct StencilBlock {
  double* values;
  std::size_t stride, begin, end;

  std::size_t size() const { return end - begin; }
  double* line(std::size_t di, std::size_t dj) const {
    return values + (di * StencilMatrix::kReach + dj) * stride;
  }
};

/// One row i of a stencil matrix. Where its entries do not change along j they are stored once. On
/// a regular grid of samples that is nearly everywhere.
class StencilRow {
 public:
  static constexpr std::size_t kReach = StencilMatrix::kReach, kSlots = kReach * kReach;
  /// A node also uses the entries of the three before it.
  static constexpr std::size_t kHalo = kReach - 1;
  /// Zeros after the last entry, so that a kernel may read a whole vector there.
  static constexpr std::size_t kPadding = 8;
  /// A shorter even stretch would save less than its own loop costs.
  static constexpr std::size_t kShortestEven = 24;

  /// An even run has kSlots values, which hold for its halo too. Any other has a line for each
  /// slot, of which the first kHalo entries are the halo. A row's first and last kHalo nodes are
  /// never in an even run.
  struct Run {
    std::size_t begin, end, offset;
    bool is_even;

    std::size_t stride() const { return is_even ? 1 : kHalo + end - begin; }
  };

  StencilRow() = default;
  /// `fill` adds the entries to a zeroed block. It is asked for one node of each even stretch.
  StencilRow(std::size_t length, const Stretches& even,
             const std::function<void(const StencilBlock&)>& fill);
  /// From kSlots lines of equal length.
  explicit StencilRow(std::span<const double> lines);

  std::size_t length() const { return runs_.back().end; }
  std::span<const Run> runs() const { return runs_; }
  const Run& run_at(std::size_t j) const;
  /// The entry of slot (di, 0) at node j of a run. Slot (di, dj) is dj strides further.
  const double* entries(const Run& run, std::size_t di, std::size_t j) const {
    return &values_[run.offset + di * kReach * run.stride() +
                    (run.is_even ? 0 : kHalo + j - run.begin)];
  }
  double at(std::size_t di, std::size_t j, std::size_t dj) const {
    const Run& run = run_at(j);
    return entries(run, di, j)[dj * run.stride()];
  }
  Stretches even() const;

  /// Adds factor times the four lines of `from_di` to the block's lines of `to_di`.
  void add_to(const StencilBlock& block, std::size_t from_di, std::size_t to_di,
              double factor) const;
  void add_to(const StencilBlock& block) const;
  /// All the entries of each node, as [di][dj].
  using Node = std::array<std::array<double, kReach>, kReach>;
  void read_nodes(std::size_t begin, std::span<Node> nodes) const;
  void read_diagonal(std::span<double> diagonal) const;

 private:
  std::vector<Run> runs_;
  std::vector<double> values_;
};

}  // namespace sagfit::detail
