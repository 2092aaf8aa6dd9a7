#include "linalg/stencil/even_trace.hpp"

#include <array>
#include <cmath>
#include <map>
#include <numbers>

namespace sagfit::detail {
namespace {

using std::size_t;
using Slots = std::array<double, StencilRow::kSlots>;

Slots slots_at(const StencilRow& row, size_t j) {
  Slots slots{};
  row.add_to({slots.data(), 1, j, j + 1});
  return slots;
}

double mean_ratio_of_symbols(const Slots& part, const Slots& whole) {
  constexpr size_t kSteps = 32;
  std::array<std::array<double, StencilRow::kReach>, kSteps> waves{};
  for (size_t step = 0; step < kSteps; ++step) {
    const double angle = std::numbers::pi * (static_cast<double>(step) + 0.5) / kSteps;
    waves[step] = {1, 2 * std::cos(angle), 2 * std::cos(2 * angle), 2 * std::cos(3 * angle)};
  }
  double sum = 0;
  for (const auto& x : waves) {
    for (const auto& y : waves) {
      double above = 0, below = 0;
      for (size_t slot = 0; slot < part.size(); ++slot) {
        above += part[slot] * x[slot / 4] * y[slot % 4];
        below += whole[slot] * x[slot / 4] * y[slot % 4];
      }
      sum += above / below;
    }
  }
  return sum / (kSteps * kSteps);
}

// Those at the rim count in part. From half of the usual diagonal, a node counts as an inner one.
double nodes_with_data(const RunMatrix& part, double usual) {
  return part.grid().sum([&](size_t i) {
    double sum = 0;
    for (const StencilRow::Run& run : part.row(i).runs()) {
      const size_t count = run.end - run.begin, distinct = run.is_even ? 1 : count;
      for (const double diagonal : std::span(part.row(i).entries(run, 0, run.begin), distinct))
        sum += std::min(2 * diagonal / usual, 1.0) * static_cast<double>(run.is_even ? count : 1);
    }
    return sum;
  });
}

}  // namespace

std::optional<double> trace_by_symbols(const RunMatrix& part, const RunMatrix& whole) {
  constexpr double kNearlyAll = 0.8;    // the rim is then counted to half a per cent of the trace
  constexpr double kLeastRatio = 0.25;  // with more smoothing, the rim's effect reaches far inside
  // By the stencils of both, since the whole has others near the domain's border.
  std::map<std::pair<Slots, Slots>, double> nodes;
  for (size_t i = 0; i < part.nx(); ++i) {
    for (const auto [begin, end] : common_stretches(part.row(i).even(), whole.row(i).even()))
      nodes[{slots_at(part.row(i), begin), slots_at(whole.row(i), begin)}] +=
          static_cast<double>(end - begin);
  }
  const double trace = part.trace();
  for (const auto& [stencils, count] : nodes) {
    const double diagonal = stencils.first[0];
    if (count * diagonal < kNearlyAll * trace) continue;
    const double ratio = mean_ratio_of_symbols(stencils.first, stencils.second);
    if (ratio >= kLeastRatio) return ratio * nodes_with_data(part, diagonal);
  }
  return std::nullopt;
}

}  // namespace sagfit::detail
