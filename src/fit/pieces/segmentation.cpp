#include "fit/pieces/segmentation.hpp"

#include <numeric>
#include <utility>

#include "fit/creases/slope_plane.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Cores are samples whose neighbours all lie on one plane of slopes. Those that touch make a piece,
// which then grows over the samples that its planes predict.
class Segmentation {
 public:
  Segmentation(const SampleSet& samples, const SampleGraph& graph, const Crease& crease,
               std::vector<size_t> members)
      : samples_(samples),
        graph_(graph),
        crease_(crease),
        members_(std::move(members)),
        place_(samples.size(), kNone),
        planes_(members_.size()),
        source_(members_.size(), kNone),
        root_(members_.size()) {
    for (size_t k = 0; k < members_.size(); ++k)
      place_[members_[k]] = static_cast<std::uint32_t>(k);
    std::iota(root_.begin(), root_.end(), 0);
    find_cores();
    join_cores();
    grow();
    adopt_strays();
  }

  int write(int first, std::vector<int>& labels) {
    std::vector<int> numbers(members_.size(), kSliver);
    int count = 0;
    for (size_t k = 0; k < members_.size(); ++k) {
      if (source_[k] == k && root_of(k) == k) numbers[k] = first + count++;
    }
    for (size_t k = 0; count > 1 && k < members_.size(); ++k)
      labels[members_[k]] = source_[k] != kNone ? numbers[root_of(source_[k])]
                            : is_enclosed(k)    ? kBetween
                                                : kSliver;
    return count;
  }

 private:
  static constexpr std::uint32_t kNone = UINT32_MAX;

  Sample sample(size_t k) const {
    Sample s{};
    samples_.read(members_[k], s);
    return s;
  }

  template <class Visit>
  void for_each_neighbour(size_t k, const Visit& visit) const {
    for (const std::uint32_t other : graph_.round(members_[k])) {
      if (place_[other] != kNone) visit(size_t{place_[other]});
    }
  }

  // A sample that alone has no piece looks further: its nearest may all lie beyond the crease.
  template <class Visit>
  void look_round(size_t k, const Visit& visit) const {
    bool is_lone = true;
    for_each_neighbour(k, [&](size_t other) {
      is_lone = is_lone && source_[other] != kNone;
      visit(other);
    });
    if (!is_lone) return;
    for_each_neighbour(k, [&](size_t near) {
      for_each_neighbour(near, [&](size_t other) {
        if (other != k) visit(other);
      });
    });
  }

  size_t root_of(size_t k) {
    while (root_[k] != k) k = root_[k] = root_[root_[k]];
    return k;
  }

  void find_cores() {
    constexpr double kOfJump = 1.0 / 30;  // one sample beyond the crease leaves a fifth of it
    constexpr double kOfUsual = 2;        // leaves room for noise
    const double limit = std::max(kOfJump * crease_.jump, kOfUsual * crease_.usual_misfit);
    for_each_slice(members_.size(),
                   slice_count(members_.size(), kSamplesPerThread, samples_.threads),
                   [&](size_t, size_t begin, size_t end) {
                     std::vector<Sample> near;
                     for (size_t k = begin; k < end; ++k) {
                       near = {sample(k)};
                       for_each_neighbour(k, [&](size_t other) { near.push_back(sample(other)); });
                       const std::optional<SlopePlane> plane = fit_slope_plane(near);
                       if (!plane || plane->misfit > limit) continue;
                       planes_[k] = *plane;
                       source_[k] = static_cast<std::uint32_t>(k);
                     }
                   });
  }

  // Whether two cores' planes give the same slopes between them.
  bool agree(size_t a, size_t b) const {
    constexpr double kOfJump = 0.25;
    const Vec2 middle{(planes_[a].centre.x + planes_[b].centre.x) / 2,
                      (planes_[a].centre.y + planes_[b].centre.y) / 2};
    return SlopePlane::distance(planes_[a].at(middle), planes_[b].at(middle)) <
           kOfJump * crease_.jump;
  }

  void join_cores() {
    for (size_t k = 0; k < members_.size(); ++k) {
      if (source_[k] != k) continue;
      for_each_neighbour(k, [&](size_t other) {
        if (source_[other] == other && root_of(k) != root_of(other) && agree(k, other))
          root_[root_of(other)] = root_of(k);
      });
    }
  }

  // A missing slope cannot disagree.
  double miss(size_t core, const Sample& s) const {
    const Vec2 expected = planes_[core].at({s.x, s.y});
    return std::hypot(s.wx > 0 ? s.sx - expected.x : 0, s.wy > 0 ? s.sy - expected.y : 0);
  }

  // A plane's error grows with the square of the distance. A sample that is further off than that
  // lies across the crease, and would be an outlier in either piece.
  bool predicts(size_t core, const Sample& s) const {
    constexpr double kOfMisfit = 6, kOfJump = 1.0 / 3;
    constexpr double kHarmless = 1e-4;  // of the jump: exact slopes may have no misfit at all
    const SlopePlane& plane = planes_[core];
    const double reach = SlopePlane::distance(plane.centre, {s.x, s.y}) / plane.radius;
    return miss(core, s) < std::min(kOfMisfit * std::max(plane.misfit, crease_.usual_misfit) *
                                        (1 + square(reach)),
                                    kOfJump * crease_.jump) ||
           miss(core, s) < kHarmless * crease_.jump;
  }

  // In rounds, each sample takes the best of the planes that its neighbours have.
  void grow() {
    std::vector<size_t> open;
    for (size_t k = 0; k < members_.size(); ++k) {
      if (source_[k] == kNone) open.push_back(k);
    }
    for (size_t before = 0; open.size() != before;) {
      before = open.size();
      std::vector<std::pair<size_t, std::uint32_t>> taken;
      for (const size_t k : open) {
        const Sample s = sample(k);
        std::uint32_t best = kNone;
        look_round(k, [&](size_t other) {
          const std::uint32_t core = source_[other];
          if (core != kNone && predicts(core, s) &&
              (best == kNone || miss(core, s) < miss(best, s)))
            best = core;
        });
        if (best != kNone) taken.emplace_back(k, best);
      }
      for (const auto& [k, core] : taken) source_[k] = core;
      std::erase_if(open, [&](size_t k) { return source_[k] != kNone; });
    }
    // Cores on two sides of an outlier or a rough patch are still one piece.
    for (size_t k = 0; k < members_.size(); ++k) {
      if (source_[k] == kNone || source_[k] == k) continue;
      for_each_neighbour(k, [&](size_t other) {
        const size_t a = source_[k], b = source_[other];
        if (b != kNone && root_of(a) != root_of(b) && predicts(a, sample(other)) &&
            predicts(b, sample(k)) && agree(a, b))
          root_[root_of(b)] = root_of(a);
      });
    }
  }

  // An outlier, or a sample on a steep rim, has only one piece round it. It is for that piece's own
  // fit to judge.
  void adopt_strays() {
    constexpr double kOfJump = 0.1;  // a sliver is a whole jump off
    for (bool has_grown = true; std::exchange(has_grown, false);) {
      for (size_t k = 0; k < members_.size(); ++k) {
        if (source_[k] != kNone) continue;
        const Sample s = sample(k);
        std::uint32_t best = kNone;
        bool is_alone = true;
        size_t open = 0;
        look_round(k, [&](size_t other) {
          const std::uint32_t core = source_[other];
          open += core == kNone ? 1 : 0;
          if (core == kNone) return;
          is_alone = is_alone && (best == kNone || root_of(core) == root_of(best));
          if (best == kNone || miss(core, s) < miss(best, s)) best = core;
        });
        if (best == kNone || !is_alone ||
            !(miss(best, s) < kOfJump * crease_.jump || (open < 2 && is_enclosed(k))))
          continue;
        source_[k] = best;
        has_grown = true;
      }
    }
  }

  // Whether pieces lie on opposite sides of a sample, which they do not at a sliver on the rim.
  bool is_enclosed(size_t k) const {
    constexpr double kOpposite = -0.9;  // a cosine
    const Sample own = sample(k);
    std::vector<Vec2> ways;
    look_round(k, [&](size_t other) {
      const Sample s = sample(other);
      const double length = std::hypot(s.x - own.x, s.y - own.y);
      if (source_[other] != kNone) ways.push_back({(s.x - own.x) / length, (s.y - own.y) / length});
    });
    return std::ranges::any_of(ways, [&](Vec2 a) {
      return std::ranges::any_of(ways, [&](Vec2 b) { return a.x * b.x + a.y * b.y < kOpposite; });
    });
  }

  const SampleSet& samples_;
  const SampleGraph& graph_;
  Crease crease_;
  std::vector<size_t> members_;
  std::vector<std::uint32_t> place_;  // of each sample among the members
  std::vector<SlopePlane> planes_;
  std::vector<std::uint32_t> source_;  // the core whose plane predicts a member
  std::vector<size_t> root_;           // a forest of the cores
};

}  // namespace

SampleGraph::SampleGraph(const Problem& problem) : starts_(problem.samples.size() + 1) {
  constexpr size_t kMostNeighbours = 128;  // reach the next line of a scan
  const SampleSet& samples = problem.samples;
  std::vector<std::vector<std::uint32_t>> parts(
      slice_count(samples.size(), kSamplesPerThread / 10, samples.threads));
  for_each_slice(samples.size(), parts.size(), [&](size_t slice, size_t begin, size_t end) {
    std::vector<Sample> near;
    for (size_t i = begin; i < end; ++i) {
      Sample own{};
      if (!samples.read(i, own)) continue;
      std::vector<size_t> others;
      for (size_t count = kAdjacent; count <= kMostNeighbours; count *= 2) {
        others = problem.neighbours().nearest(i, count);
        near = {own};
        for (const size_t other : others) samples.read(other, near.emplace_back());
        if (fit_slope_plane(near)) break;
      }
      parts[slice].insert(parts[slice].end(), others.begin(), others.end());
      starts_[i + 1] = others.size();
    }
  });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (const std::vector<std::uint32_t>& part : parts)
    members_.insert(members_.end(), part.begin(), part.end());
}

int split_at_creases(const SampleSet& samples, const SampleGraph& graph, const Crease& crease,
                     int label, int first, std::vector<int>& labels) {
  std::vector<size_t> members;
  for (size_t i = 0; i < labels.size(); ++i) {
    if (labels[i] == label) members.push_back(i);
  }
  return Segmentation(samples, graph, crease, std::move(members)).write(first, labels);
}

}  // namespace sagfit::detail
