#include "fit/pieces/joints.hpp"

#include <map>
#include <set>

#include "linalg/cholesky/band_cholesky.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Piece b lies this much above where it would meet piece a.
struct Joint {
  size_t a, b;
  double excess, variance;
  bool has_jump;
};

// For each pair of pieces, their difference at the two ends of each step from one to the other.
using Crossings = std::map<std::pair<int, int>, std::vector<Vec2>>;

Crossings find_crossings(const SampleSet& samples, const SampleGraph& graph,
                         std::span<const int> labels, const Pieces& pieces) {
  Crossings crossings;
  const auto add = [&](size_t i, size_t j) {
    if (labels[j] < 0 || labels[i] < 0 || labels[i] == labels[j]) return;
    const auto [a, b] = std::minmax(labels[i], labels[j]);
    const Bicubic &low = spline_of(pieces.parts[a].fit.surface),
                  &high = spline_of(pieces.parts[b].fit.surface);
    const Vec2 p{samples.slopes.x[i], samples.slopes.y[i]},
        q{samples.slopes.x[j], samples.slopes.y[j]};
    crossings[{a, b}].push_back({high.height(p) - low.height(p), high.height(q) - low.height(q)});
  };
  for (size_t i = 0; i < labels.size(); ++i) {
    for (const size_t j : graph.round(i)) {
      add(i, j);
      if (labels[i] != kBetween) continue;
      for (const size_t k : graph.round(i)) {
        if (k > j) add(j, k);
      }
    }
  }
  return crossings;
}

// The two meet somewhere along each step, so the excess lies between the differences at its ends.
// The middle two of all those ends bound what suits every step, or misses them least.
Joint joint_of(std::pair<int, int> between, std::span<const Vec2> crossings, double noise) {
  std::vector<double> ends;
  for (const Vec2 crossing : crossings) ends.insert(ends.end(), {crossing.x, crossing.y});
  std::ranges::sort(ends);
  const double low = ends[crossings.size() - 1], high = ends[crossings.size()],
               excess = (low + high) / 2;
  constexpr double kOfNoise = 5;  // over a step, for a jump in slope to be one
  std::vector<double> changes;
  for (const Vec2 crossing : crossings) changes.push_back(std::abs(crossing.x - crossing.y));
  double missed = 0;
  for (const Vec2 crossing : crossings)
    missed = std::max(missed, std::max(std::min(crossing.x, crossing.y) - excess,
                                       excess - std::max(crossing.x, crossing.y)));
  return {static_cast<size_t>(between.first), static_cast<size_t>(between.second), excess,
          square(high - low) / 12 + square(missed) + square(noise),
          median(changes) > kOfNoise * noise};
}

// Along a grid's axis, parallel creases all miss alike. So only the best path to a piece counts,
// by Dijkstra's method.
void follow_best_paths(std::span<const Joint> joints, const std::vector<bool>& is_fixed,
                       std::span<Offset> offsets) {
  std::vector<std::vector<std::pair<size_t, double>>> links(offsets.size());
  for (const Joint& joint : joints) {
    links[joint.a].emplace_back(joint.b, joint.variance);
    links[joint.b].emplace_back(joint.a, joint.variance);
  }
  std::set<std::pair<double, size_t>> open;
  for (size_t k = 0; k < offsets.size(); ++k) {
    if (is_fixed[k]) open.emplace(0, k);
  }
  while (!open.empty()) {
    const auto [variance, k] = open.extract(open.begin()).value();
    if (offsets[k].is_joined) continue;
    offsets[k] = {0, std::sqrt(variance), true};
    for (const auto& [other, more] : links[k]) open.emplace(variance + more, other);
  }
}

}  // namespace

std::vector<Offset> join_pieces(const SampleSet& samples, const SampleGraph& graph,
                                std::span<const int> labels, const Pieces& pieces,
                                const std::vector<bool>& is_fixed,
                                std::span<const double> guesses) {
  constexpr size_t kFewestCrossings = 6;  // fewer only cut a corner, through a third piece
  constexpr double kAtEdge = 2;  // spacings: times the slope noise, a piece's error at its edge
  constexpr double kRounding = 1e-10;  // of a spacing
  std::vector<Joint> joints;
  for (const auto& [between, crossings] : find_crossings(samples, graph, labels, pieces)) {
    const double noise = std::fmax(std::hypot(pieces.parts[between.first].fit.summary.slope_noise,
                                              pieces.parts[between.second].fit.summary.slope_noise),
                                   kRounding);
    if (crossings.size() >= kFewestCrossings)
      joints.push_back(joint_of(between, crossings, kAtEdge * noise * pieces.spacing));
  }
  const size_t count = is_fixed.size();
  std::vector<Offset> offsets(count);
  follow_best_paths(joints, is_fixed, offsets);

  BandCholesky normal(count, count - 1);
  std::vector<double> heights(count);
  for (const Joint& joint : joints) {
    for (const size_t k : {joint.a, joint.b})
      offsets[k].may_hide_step |= !joint.has_jump && !is_fixed[k];
    const double weight = 1 / joint.variance;
    normal.at(joint.a, joint.a) += weight;
    normal.at(joint.b, joint.b) += weight;
    if (!is_fixed[joint.a] && !is_fixed[joint.b]) normal.at(joint.b, joint.a) -= weight;
    heights[joint.a] += weight * joint.excess;
    heights[joint.b] -= weight * joint.excess;
  }
  for (size_t k = 0; k < count; ++k) {
    constexpr double kWeak = 1e-6;  // of its joints, which it then does not strain
    const double pull = offsets[k].is_joined  ? 0
                        : normal.at(k, k) > 0 ? kWeak * normal.at(k, k)
                                              : 1;
    normal.at(k, k) = is_fixed[k] ? 1 : normal.at(k, k) + pull;
    heights[k] = is_fixed[k] ? 0 : heights[k] + pull * guesses[k];
  }
  if (!normal.factor()) fail("the pieces cannot be joined; give a pin on each");
  normal.solve_lower(heights);
  normal.solve_upper(heights);
  for (size_t k = 0; k < count; ++k) offsets[k].height = heights[k];
  return offsets;
}

}  // namespace sagfit::detail
