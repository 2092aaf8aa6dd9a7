#include "fit/select/smoothing_floor.hpp"

#include "fit/samples/sampling.hpp"
#include "fit/solve/coarse_levels.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

// The median, since a few very heavy samples must not smooth all the others.
double typical_weight(const Problem& problem) {
  constexpr std::size_t kSubset = 500;
  std::vector<double> weights;
  Sample s{};
  for (const std::size_t i : problem.samples.stratified_subset(kSubset, problem.usable)) {
    problem.samples.read(i, s);
    weights.push_back((s.wx + s.wy) / s.equations());
  }
  return median(weights);
}

// The weight that halves a wave of one radian a span, with this many samples in each cell.
double halving_weight(const Problem& problem, Spans spans, double per_cell) {
  const double along_x = problem.samples.domain.width() / spans.x;
  const double along_y = problem.samples.domain.height() / spans.y;
  return typical_weight(problem) * per_cell / (along_x * along_y) *
         std::pow(std::min(along_x, along_y), 4);
}

}  // namespace

double pixel_floor(const Problem& problem, Spans spans) {
  constexpr double kOvershoot =
      1.0 / 288;  // 1/180 along an axis, and 5/8 of that over all directions
  return kOvershoot * halving_weight(problem, spans, 1);
}

double large_system_floor(const Problem& problem, Spans spans) {
  constexpr double kLeastShrinking = 2e-4;  // a smoothing of about 0.01
  constexpr double kWellFilled = 4;         // samples a cell, which then leave no shape free
  constexpr double kFactoredCells =
      640.0 * 640.0;  // in 2 GB, should the iteration fail all the same
  if (!is_large(spans)) return 0;
  if (spans == problem.pixels) return pixel_floor(problem, spans);
  const double per_cell = static_cast<double>(problem.usable) / cells(spans);
  if (per_cell >= kWellFilled && cells(spans) <= kFactoredCells) return 0;
  return kLeastShrinking * halving_weight(problem, spans, per_cell);
}

}  // namespace sagfit::detail
