#include "fit/creases/crease_search.hpp"

#include "fit/creases/slope_plane.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

constexpr size_t kPatch = 30;  // samples: three rows on each side of a crease

double distance(const Sample& a, const Sample& b) {
  return SlopePlane::distance({a.x, a.y}, {b.x, b.y});
}

// The plane of the smoothest few samples, which lie on one side.
std::optional<SlopePlane> smoothest_plane(const std::vector<Sample>& patch) {
  std::optional<SlopePlane> best;
  std::vector<Sample> near = patch;
  for (const Sample& centre : patch) {
    std::nth_element(near.begin(), near.begin() + kAdjacent, near.end(),
                     [&](const Sample& a, const Sample& b) {
                       return square(a.x - centre.x) + square(a.y - centre.y) <
                              square(b.x - centre.x) + square(b.y - centre.y);
                     });
    const std::optional<SlopePlane> plane = fit_slope_plane(std::span(near).first(kAdjacent));
    if (plane && (!best || plane->misfit < best->misfit)) best = plane;
  }
  return best;
}

// The widest step between samples in the direction of a unit vector: the pitch of a scan's lines.
double line_pitch(std::span<const Sample> samples, Vec2 way) {
  std::vector<double> along;
  for (const Sample& s : samples) along.push_back(s.x * way.x + s.y * way.y);
  std::sort(along.begin(), along.end());
  double widest = 0;
  for (size_t k = 1; k < along.size(); ++k) widest = std::max(widest, along[k] - along[k - 1]);
  return widest;
}

// The jump, if two planes that lie side by side hold all the slopes; else 0. No smooth feature is
// that sharp, no outlier has so much company, and only a surface jumps across the line alone.
double jump_in(std::vector<Sample> patch) {
  constexpr double kSharp = 15;      // times the misfit; a ripple or a rolled edge reaches 6
  constexpr double kAcross = 0.8;    // a cosine
  constexpr double kTouching = 0.6;  // of the patch's rms radius: a missing row parts islands
  constexpr double kNextLine = 1.6;  // pitches
  if (patch.size() <= 2 * kAdjacent) return 0;
  const std::optional<SlopePlane> first = smoothest_plane(patch);
  const std::optional<SlopePlane> whole = fit_slope_plane(patch);
  if (!first || !whole) return 0;
  double largest = 0;
  for (const Sample& s : patch) largest = std::max(largest, first->miss(s));
  // Samples whose pixel lies across the crease are somewhere between.
  constexpr double kOwn = 0.2;
  const auto end = std::partition(patch.begin(), patch.end(),
                                  [&](const Sample& s) { return first->miss(s) < kOwn * largest; });
  const auto begin = std::partition(
      end, patch.end(), [&](const Sample& s) { return first->miss(s) < (1 - kOwn) * largest; });
  const std::span<const Sample> own(patch.begin(), end), other(begin, patch.end());
  if (std::min(own.size(), other.size()) < kAdjacent || (begin - end) * 5 > std::ssize(patch))
    return 0;
  const std::optional<SlopePlane> a = fit_slope_plane(own), b = fit_slope_plane(other);
  if (!a || !b) return 0;
  double gap = kInfinity;
  for (const Sample& p : own) {
    for (auto q = end; q != patch.end(); ++q) gap = std::min(gap, distance(p, *q));
  }
  const Vec2 way{b->centre.x - a->centre.x, b->centre.y - a->centre.y};
  const Vec2 middle{a->centre.x + way.x / 2, a->centre.y + way.y / 2}, from = a->at(middle),
                                                                       to = b->at(middle);
  const double jump = SlopePlane::distance(from, to);
  const double across =
      std::abs((to.x - from.x) * way.x + (to.y - from.y) * way.y) / std::hypot(way.x, way.y);
  if (!(jump > kSharp * std::max(a->misfit, b->misfit) && across > kAcross * jump)) return 0;
  const double pitch = line_pitch(own, {(to.x - from.x) / jump, (to.y - from.y) / jump});
  return gap < std::max(kTouching * whole->radius, kNextLine * pitch) ? jump : 0;
}

}  // namespace

std::optional<Crease> find_crease(const Problem& problem) {
  constexpr double kRough = 4;        // times the usual misfit, which noise never reaches
  constexpr double kOfRounding = 35;  // ten steps of rounded slopes
  const SampleSet& samples = problem.samples;
  if (samples.holds_heights()) return std::nullopt;
  const NeighbourGraph& graph = problem.graph();
  std::vector<Sample> listed(graph.samples.size()), near;
  for (size_t k = 0; k < listed.size(); ++k) {
    if (!samples.read(graph.samples[k], listed[k])) listed[k] = {};
  }
  std::vector<std::pair<double, size_t>> misfits;
  for (size_t next = 0; const size_t end : graph.ends) {
    const size_t centre = graph.samples[graph.members[next]];
    for (near.clear(); next < end; ++next) near.push_back(listed[graph.members[next]]);
    if (const auto plane = fit_slope_plane(near)) misfits.emplace_back(plane->misfit, centre);
  }
  if (misfits.size() < kPatch) return std::nullopt;
  const auto quartile = misfits.begin() + std::ssize(misfits) / 4;
  std::nth_element(misfits.begin(), quartile, misfits.end());
  const double usual = quartile->first;
  std::erase_if(misfits, [&](const auto& place) { return !(place.first > kRough * usual); });
  std::sort(misfits.rbegin(), misfits.rend());
  std::vector<Crease> found;
  // The roughest places may all be corners or outliers, so some that are less so are tried too.
  for (size_t rank = 0; rank < misfits.size(); rank += 1 + rank / 4) {
    const size_t centre = misfits[rank].second;
    std::vector<size_t> members = problem.neighbours().nearest(centre, kPatch);
    members.push_back(centre);
    near.clear();
    for (const size_t i : members) {
      if (Sample s{}; samples.read(i, s) && s.equations() == 2) near.push_back(s);
    }
    const double jump = jump_in(near);
    if (jump > 0 && near.back().wx * square(jump) > square(kOfRounding) * problem.rounding_variance)
      found.push_back({{samples.slopes.x[centre], samples.slopes.y[centre]}, jump, usual});
  }
  // A line shows in more than one place.
  if (found.size() < 2) return std::nullopt;
  Crease crease = found.front();
  for (const Crease& other : found) crease.jump = std::min(crease.jump, other.jump);
  return crease;
}

}  // namespace sagfit::detail
